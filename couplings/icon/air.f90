!> The physical tendencies of the air. ICON keeps none of latent heating, so the state is sampled
!> as the physics goes. But for `start` and `plan_step`, threads may call these at once.
module ampt_icon_air
  use ampt, only: ampt_field
  use ampt_coupling, only: coupled_domain, wp
  use ampt_icon_mesh, only: icon_mesh
  use ampt_icon_variables, only: condensates, exner, icon_variable, icon_block, pres, qv, qv_conv, &
    qv_turb, rho, sum_on, t_parts, t_turb, temp, theta_v, u_parts, u_turb, v_parts, v_turb
  implicit none
  private

  public :: icon_air, air_field_count

  integer, parameter :: air_field_count = 12
  ! ICON's physics heats at constant volume, but gives turbulence's tendency at constant pressure.
  real(wp), parameter :: latent_heat = 2.5008e6_wp, cv = 717.6_wp, cp = 1004.64_wp
  real(wp), parameter :: vapour_lightness = 461.51_wp / 287.04_wp - 1

  !> A variable of this type must be a `target`.
  type :: icon_air
    !> Whether humidity from an analysis or a forcing may come in with the physics.
    logical :: has_increments = .false.
    logical :: follows_condensation = .false.  ! whether this step needs latent heating
    logical, private :: sppt_latent_heat = .false.
    logical, private :: needs_t, needs_u, needs_v, needs_qv, averages_t, averages_qv, needs_mass
    real(wp), private :: dt
    real(wp), allocatable, dimension(:, :, :), private :: &
      virtual_before, qv_before, temp_before, adjustment, &
      t_tend, u_tend, v_tend, qv_tend, t_ampt_tend, qv_ampt_tend, layer_mass
  contains
    procedure :: start, plan_step, before_physics, after_adjustment, before_microphysics
    procedure :: sum_tendencies, fields
  end type icon_air

contains

  !> The arrays get no values, so those that the settings have no use for take no memory.
  subroutine start(air, mesh, sppt_latent_heat, has_increments)
    class(icon_air), intent(out) :: air
    type(icon_mesh), intent(in) :: mesh
    logical, intent(in) :: sppt_latent_heat, has_increments

    air%sppt_latent_heat = sppt_latent_heat
    air%has_increments = has_increments
    allocate (air%virtual_before, air%qv_before, air%temp_before, air%adjustment, air%t_tend, &
      air%u_tend, air%v_tend, air%qv_tend, air%t_ampt_tend, air%qv_ampt_tend, air%layer_mass, &
      mold=mesh%thickness)
  end subroutine start

  subroutine plan_step(air, domain)
    class(icon_air), intent(inout) :: air
    type(coupled_domain), intent(in) :: domain

    air%dt = domain%dt
    air%needs_t = domain%needs("t_tend")
    air%needs_u = domain%needs("u_tend")
    air%needs_v = domain%needs("v_tend")
    air%needs_qv = domain%needs("qv_tend")
    air%averages_t = domain%needs("t_ampt_tend")
    air%averages_qv = domain%needs("qv_ampt_tend")
    air%needs_mass = domain%needs("layer_mass")
    air%follows_condensation = air%averages_t .or. air%averages_qv .or. &
      (air%sppt_latent_heat .and. (air%needs_t .or. air%needs_qv))
  end subroutine plan_step

  recursive subroutine before_physics(air, icon, cells)
    class(icon_air), intent(inout) :: air
    type(icon_variable), intent(in) :: icon(:)
    type(icon_block), intent(in) :: cells

    associate (i => cells%first, j => cells%last, b => cells%number)
      if (air%has_increments) then
        air%virtual_before(i:j, :, b) = icon(theta_v)%on(cells) * icon(exner)%on(cells)
      else
        air%qv_before(i:j, :, b) = icon(qv)%on(cells)
      end if
    end associate
  end subroutine before_physics

  !> ICON adds the increments, then convection's moistening, and then adjusts to saturation, with no
  !> entry point in between. Of these only condensation changes the virtual temperature. That gives
  !> the humidity which the physics began with, increments included.
  recursive subroutine after_adjustment(air, icon, cells)
    class(icon_air), intent(inout) :: air
    type(icon_variable), intent(in) :: icon(:)
    type(icon_block), intent(in) :: cells
    real(wp), allocatable, dimension(:, :) :: t, q, virtual_factor, condensed

    allocate (t, source=icon(temp)%on(cells))
    allocate (q, source=icon(qv)%on(cells))
    allocate (virtual_factor, condensed, mold=t)
    call sum_on(virtual_factor, icon, condensates, cells)
    virtual_factor(:, :) = 1 + vapour_lightness * q - virtual_factor
    associate (i => cells%first, j => cells%last, b => cells%number)
      condensed(:, :) = (t * virtual_factor - air%virtual_before(i:j, :, b)) &
        / (latent_heat / cv * virtual_factor - (1 + vapour_lightness) * t)
      air%qv_before(i:j, :, b) = &
        q + condensed - air%dt * icon(qv_conv)%on(cells) / icon(rho)%on(cells)
    end associate
  end subroutine after_adjustment

  !> The adjustment made the change of humidity that convection and turbulence do not account for.
  !> With lmicrophysicsFirst, the microphysics has had its share in that.
  recursive subroutine before_microphysics(air, icon, cells)
    class(icon_air), intent(inout) :: air
    type(icon_variable), intent(in) :: icon(:)
    type(icon_block), intent(in) :: cells

    associate (i => cells%first, j => cells%last, b => cells%number)
      air%adjustment(i:j, :, b) = (icon(qv)%on(cells) - air%qv_before(i:j, :, b)) / air%dt &
        - moistening(air, icon, cells, with_latent_heat=.false.)
      air%temp_before(i:j, :, b) = icon(temp)%on(cells)
    end associate
  end subroutine before_microphysics

  !> After the microphysics: those that this step needs.
  recursive subroutine sum_tendencies(air, icon, mesh, cells)
    class(icon_air), intent(inout) :: air
    type(icon_variable), intent(in) :: icon(:)
    type(icon_mesh), intent(in) :: mesh
    type(icon_block), intent(in) :: cells

    associate (i => cells%first, j => cells%last, b => cells%number)
      if (air%needs_u) call sum_on(air%u_tend(i:j, :, b), icon, u_parts, cells)
      if (air%needs_v) call sum_on(air%v_tend(i:j, :, b), icon, v_parts, cells)
      if (air%needs_t) air%t_tend(i:j, :, b) = heating(air, icon, cells, air%sppt_latent_heat)
      if (air%needs_qv) air%qv_tend(i:j, :, b) = moistening(air, icon, cells, air%sppt_latent_heat)
      if (air%averages_t) air%t_ampt_tend(i:j, :, b) = heating(air, icon, cells, .true.)
      if (air%averages_qv) air%qv_ampt_tend(i:j, :, b) = moistening(air, icon, cells, .true.)
      if (air%needs_mass) then
        air%layer_mass(i:j, :, b) = icon(rho)%on(cells) * mesh%thickness(i:j, :, b)
      end if
    end associate
  end subroutine sum_tendencies

  !> From `first` to `last`, which are (cell, block). ICON next derives its prognostic variables
  !> from `temp` and `qv`, and takes turbulence's tendencies of the winds to the edges.
  recursive function fields(air, icon, first, last)
    class(icon_air), intent(in), target :: air
    type(icon_variable), intent(in) :: icon(:)
    integer, intent(in) :: first(2), last(2)
    type(ampt_field) :: fields(air_field_count)

    fields = [icon(temp)%field("t", first, last), icon(qv)%field("qv", first, last), &
      icon(u_turb)%field("u_rate", first, last), icon(v_turb)%field("v_rate", first, last), &
      icon(pres)%field("p", first, last), own("layer_mass", air%layer_mass), &
      own("t_tend", air%t_tend), own("u_tend", air%u_tend), own("v_tend", air%v_tend), &
      own("qv_tend", air%qv_tend), own("t_ampt_tend", air%t_ampt_tend), &
      own("qv_ampt_tend", air%qv_ampt_tend)]

  contains

    recursive type(ampt_field) function own(name, array)
      character(*), intent(in) :: name
      real(wp), intent(in), target :: array(:, :, :)

      own = ampt_field(name, array(first(1):last(1), :, first(2):last(2)), "xzy")
    end function own

  end function fields

  pure function heating(air, icon, cells, with_latent_heat) result(rate)
    type(icon_air), intent(in) :: air
    type(icon_variable), intent(in) :: icon(:)
    type(icon_block), intent(in) :: cells
    logical, intent(in) :: with_latent_heat
    real(wp), allocatable :: rate(:, :)

    allocate (rate(cells%last - cells%first + 1, size(air%t_tend, 2)))
    call sum_on(rate, icon, t_parts, cells)
    rate(:, :) = rate + cp / cv * icon(t_turb)%on(cells)
    if (.not. with_latent_heat) return
    associate (i => cells%first, j => cells%last, b => cells%number)
      rate(:, :) = rate - latent_heat / cv * air%adjustment(i:j, :, b) &
        + (icon(temp)%on(cells) - air%temp_before(i:j, :, b)) / air%dt
    end associate
  end function heating

  !> ICON weights convection's tendency by the density.
  pure function moistening(air, icon, cells, with_latent_heat) result(rate)
    type(icon_air), intent(in) :: air
    type(icon_variable), intent(in) :: icon(:)
    type(icon_block), intent(in) :: cells
    logical, intent(in) :: with_latent_heat
    real(wp), allocatable :: rate(:, :)

    if (with_latent_heat) then
      rate = (icon(qv)%on(cells) - air%qv_before(cells%first:cells%last, :, cells%number)) / air%dt
    else
      rate = icon(qv_turb)%on(cells) + icon(qv_conv)%on(cells) / icon(rho)%on(cells)
    end if
  end function moistening

end module ampt_icon_air
