!> MPAS's air as ampt's arrays. The perturbations join the boundary layer's tendencies, which MPAS
!> computes anew on every step. MPAS itself then weights them by mass, and takes the winds to the
!> edges. Only after that does it add the increments of IAU, so they never count as physics.
module ampt_mpas_air
  use ampt, only: ampt_field
  use ampt_coupling, only: coupled_domain, saturation_vapour_pressure, wp
  use ampt_mpas_arrays, only: by_level, owned_levels
  implicit none
  private

  public :: mpas_air

  real(wp), parameter :: rd = 287.0_wp, rv = 461.6_wp, cp = 3.5_wp * rd, p0 = 1.0e5_wp
  real(wp), parameter :: latent_heat = 2.5e6_wp  ! of condensation, J/kg

  !> An array that ampt reads and MPAS does not keep. It is filled only when it is needed.
  type :: derived_array
    logical :: is_needed = .false.
    real(wp), allocatable :: values(:, :)
  end type derived_array

  integer, parameter :: theta_tend = 1, qv_tend = 2, theta_ampt_tend = 3, qv_ampt_tend = 4, &
    u_tend = 5, v_tend = 6, qv_sat = 7, layer_mass = 8
  character(16), parameter :: derived_names(8) = [character(16) :: "theta_tend", "qv_tend", &
    "theta_ampt_tend", "qv_ampt_tend", "u_tend", "v_tend", "qv_sat", "layer_mass"]

  !> Its arrays hold the owned cells alone. A variable of this type must be a `target`.
  type :: mpas_air
    private
    logical, public :: has_boundary_layer = .false.
    logical :: sppt_latent_heat = .false.
    real(wp), allocatable :: thickness(:)  ! of each level in MPAS's coordinate ζ, m
    real(wp), pointer, dimension(:, :) :: &
      rthblten => null(), rthcuten => null(), rthratenlw => null(), rthratensw => null(), &
      rqvblten => null(), rqvcuten => null(), rublten => null(), rucuten => null(), &
      rvblten => null(), rvcuten => null(), rt_diabatic_tend => null(), exner => null()
    type(derived_array) :: derived(size(derived_names))
  contains
    procedure :: start, ask_needs, derive, fields
  end type mpas_air

contains

  subroutine start(air, sppt_latent_heat)
    class(mpas_air), intent(out) :: air
    logical, intent(in) :: sppt_latent_heat
    integer :: i

    air%has_boundary_layer = associated(owned_levels("rthblten"))
    if (.not. air%has_boundary_layer) return
    air%sppt_latent_heat = sppt_latent_heat
    air%thickness = 1 / by_level("rdzw")
    air%rthblten => owned_levels("rthblten")
    air%rthcuten => owned_levels("rthcuten")
    air%rthratenlw => owned_levels("rthratenlw")
    air%rthratensw => owned_levels("rthratensw")
    air%rqvblten => owned_levels("rqvblten")
    air%rqvcuten => owned_levels("rqvcuten")
    air%rublten => owned_levels("rublten")
    air%rucuten => owned_levels("rucuten")
    air%rvblten => owned_levels("rvblten")
    air%rvcuten => owned_levels("rvcuten")
    air%rt_diabatic_tend => owned_levels("rt_diabatic_tend")
    air%exner => owned_levels("exner")
    do i = 1, size(air%derived)
      allocate (air%derived(i)%values(size(air%exner, 1), size(air%exner, 2)))
    end do
  end subroutine start

  subroutine ask_needs(air, domain)
    class(mpas_air), intent(inout) :: air
    type(coupled_domain), intent(in) :: domain
    integer :: i

    if (.not. air%has_boundary_layer) return
    do i = 1, size(air%derived)
      air%derived(i)%is_needed = domain%needs(derived_names(i))
    end do
  end subroutine ask_needs

  !> Fills what is needed in the cells from `first` to `last`. It goes column by column, which
  !> stays in the cache, and rounds alike however the cells are shared out.
  recursive subroutine derive(air, first, last, theta_m, qv, rho_zz)
    class(mpas_air), intent(inout) :: air
    integer, intent(in) :: first, last
    real(wp), intent(in), dimension(:, :) :: theta_m, qv, rho_zz
    integer :: cell

    if (.not. any(air%derived%is_needed)) return
    do cell = first, last
      call sum_heat(air%derived(theta_ampt_tend), air%derived(qv_ampt_tend), .true.)
      call sum_heat(air%derived(theta_tend), air%derived(qv_tend), air%sppt_latent_heat)
      call sum_up(air%derived(u_tend), air%rublten, air%rucuten)
      call sum_up(air%derived(v_tend), air%rvblten, air%rvcuten)
      if (air%derived(qv_sat)%is_needed) air%derived(qv_sat)%values(:, cell) = &
        saturation(theta_m(:, cell), qv(:, cell), air%exner(:, cell))
      if (air%derived(layer_mass)%is_needed) air%derived(layer_mass)%values(:, cell) = &
        rho_zz(:, cell) * air%thickness
    end do

  contains

    recursive subroutine sum_heat(heating, moistening, with_latent_heat)
      type(derived_array), intent(inout) :: heating, moistening
      logical, intent(in) :: with_latent_heat
      real(wp) :: latent(size(theta_m, 1))

      call sum_up(heating, air%rthblten, air%rthcuten)
      call sum_up(moistening, air%rqvblten, air%rqvcuten)
      if (heating%is_needed) heating%values(:, cell) = &
        (heating%values(:, cell) + air%rthratenlw(:, cell)) + air%rthratensw(:, cell)
      if (.not. (with_latent_heat .and. (heating%is_needed .or. moistening%is_needed))) return
      latent = dry_heating(air%rt_diabatic_tend(:, cell), theta_m(:, cell), qv(:, cell), &
        air%exner(:, cell))
      if (heating%is_needed) heating%values(:, cell) = heating%values(:, cell) + latent
      if (moistening%is_needed) moistening%values(:, cell) = &
        moistening%values(:, cell) - cp / latent_heat * air%exner(:, cell) * latent
    end subroutine sum_heat

    recursive subroutine sum_up(total, turbulence, convection)
      type(derived_array), intent(inout) :: total
      real(wp), intent(in) :: turbulence(:, :)
      real(wp), intent(in), optional :: convection(:, :)  ! a null pointer is absent

      if (.not. total%is_needed) return
      if (present(convection)) then
        total%values(:, cell) = turbulence(:, cell) + convection(:, cell)
      else
        total%values(:, cell) = turbulence(:, cell)
      end if
    end subroutine sum_up

  end subroutine derive

  !> For ampt_renew and ampt_apply: the cells from `first` to `last`.
  recursive function fields(air, first, last, qv)
    class(mpas_air), intent(in), target :: air
    integer, intent(in) :: first, last
    real(wp), intent(in), target :: qv(:, :)
    type(ampt_field), allocatable :: fields(:)
    integer :: i

    allocate (fields(merge(size(air%derived) + 5, 0, air%has_boundary_layer)))
    if (.not. air%has_boundary_layer) return
    fields(:5) = [field("qv", qv), field("theta_rate", air%rthblten), &
      field("u_rate", air%rublten), field("v_rate", air%rvblten), field("qv_rate", air%rqvblten)]
    do i = 1, size(air%derived)
      fields(5 + i) = field(derived_names(i), air%derived(i)%values)
    end do

  contains

    recursive type(ampt_field) function field(name, values)
      character(*), intent(in) :: name
      real(wp), intent(in), target :: values(:, :)

      field = ampt_field(name, values(:, first:last), axes="zx")
    end function field

  end function fields

  elemental real(wp) function temperature(theta_m, qv, exner)
    real(wp), intent(in) :: theta_m, qv, exner

    temperature = exner * theta_m / (1 + rv / rd * qv)
  end function temperature

  !> Microphysics' tendency of θ, from that of moist θ = θ (1 + qv Rv / Rd), which alone is in
  !> MPAS's restart files. The heat is taken to come from condensation: dqv = -cp dT / L.
  elemental real(wp) function dry_heating(moist_heating, theta_m, qv, exner)
    real(wp), intent(in) :: moist_heating, theta_m, qv, exner

    dry_heating = moist_heating / &
      (1 + rv / rd * (qv - cp / latent_heat * temperature(theta_m, qv, exner)))
  end function dry_heating

  !> The mixing ratio of saturation over water.
  elemental real(wp) function saturation(theta_m, qv, exner)
    real(wp), intent(in) :: theta_m, qv, exner
    real(wp) :: p, vapour

    p = p0 * exner**3 * sqrt(exner)
    vapour = saturation_vapour_pressure(temperature(theta_m, qv, exner), p)
    saturation = rd / rv * vapour / (p - vapour)
  end function saturation

end module ampt_mpas_air
