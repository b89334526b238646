!> ampt in WRF (ARW). docs/wrf.md has the lines that call it. It uses nothing of WRF's own.
!>
!> Arrays come whole and under WRF's names: (i, k, j), with halos and a spare level on top.
!> `id` is WRF's number of the domain. An error ends the job.
module ampt_wrf
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use mpi, only: mpi_allreduce, mpi_in_place, mpi_min, mpi_real8
  use ampt, only: ampt_due, ampt_field, ampt_finalize, ampt_grid, ampt_init, ampt_needs, &
    ampt_perturber, ampt_save, ampt_step
  implicit none
  private

  public :: ampt_wrf_start, ampt_wrf_before_physics, ampt_wrf_step, ampt_wrf_save, ampt_wrf_finish

  character(*), parameter :: settings_path = "namelist.input"
  integer, parameter :: wp = kind(1.0)  ! WRF's plain `real`, whichever size it is built with
  integer, parameter :: max_domains = 99
  real(wp), parameter :: gravity = 9.81_wp, rv_over_rd = 461.6_wp / 287.0_wp
  real(wp), parameter :: melting_point = 273.15_wp

  !> A field of the air on this rank. Its arrays are per second, and not weighted by mass.
  type :: air_field
    character(:), allocatable :: name
    character :: stagger
    logical :: perturbed = .false.
    real(wp), allocatable :: tend(:, :, :), rate(:, :, :)
  end type air_field

  type :: wrf_domain
    logical :: started = .false., stepped = .false., lacks_file = .false.
    type(ampt_perturber) :: perturber
    logical :: moist_theta, sppt_latent_heat
    real(real64) :: spacing(2), corner(2)  ! m; the first perturbed point, from the domain's edge
    real(real64), allocatable :: levels(:)
    real(real64) :: time, dt
    integer :: i0, i1, j0, j1, nz          ! this rank's points, counted from its memory's corner
    type(air_field) :: theta, u, v, qv
    real(wp), allocatable :: qv_sat(:, :, :), layer_mass(:, :, :)
    real(wp), allocatable :: theta_ampt_tend(:, :, :), qv_ampt_tend(:, :, :)  ! with latent heating
    real(wp), allocatable :: t_so_tend(:, :, :), w_so_tend(:, :, :), w_so(:, :, :)
    real(wp), allocatable :: wilting_point(:, :), field_capacity(:, :)
    logical, allocatable :: land(:, :), thawed(:, :, :)
  end type wrf_domain

  type(wrf_domain), target :: domains(max_domains)

contains

  !> Starts a domain on its first step, and does nothing on later ones. Pairs are (x, y).
  subroutine ampt_wrf_start(id, parent_id, parent_start, comm, member, start_date, time, &
      domain_end, memory_start, patch_start, patch_end, spacing, periodic, phb, soil_layers, &
      use_theta_m, sppt_latent_heat)
    integer, intent(in) :: id, parent_id, parent_start(2), comm, member
    character(*), intent(in) :: start_date
    real(real64), intent(in) :: time  ! s since `start_date`
    integer, intent(in) :: domain_end(2), memory_start(2), patch_start(2), patch_end(2)
    real(wp), intent(in) :: spacing(2), phb(:, :, :)
    logical, intent(in) :: periodic(2)
    integer, intent(in) :: soil_layers, use_theta_m
    logical, intent(in), optional :: sppt_latent_heat
    type(wrf_domain), pointer :: d
    type(ampt_perturber), pointer :: parent
    character(:), allocatable :: restart
    integer :: rim(2), points(2), first(2), last(2)
    real(real64) :: origin(2)
    logical :: saved

    d => domains(id)
    if (d%started) return
    d%started = .true.
    d%moist_theta = use_theta_m == 1
    d%sppt_latent_heat = .false.
    if (present(sppt_latent_heat)) d%sppt_latent_heat = sppt_latent_heat

    ! The outermost row takes the boundary values and has no physics, so ampt's grid leaves it out.
    rim = merge(0, 1, periodic)
    points = domain_end - 1 - 2 * rim
    first = max(patch_start - rim, 1)
    last = min(patch_end - rim, points)
    d%i0 = first(1) + rim(1) - memory_start(1) + 1
    d%j0 = first(2) + rim(2) - memory_start(2) + 1
    d%i1 = d%i0 + last(1) - first(1)
    d%j1 = d%j0 + last(2) - first(2)
    d%nz = size(phb, 2) - 1
    d%spacing = spacing
    d%corner = (rim + 0.5_real64) * spacing
    d%levels = lowest_heights(phb(d%i0:d%i1, :, d%j0:d%j1), comm)
    call allocate_arrays(d, last - first + 1, last == points, soil_layers)

    parent => null()  ! which makes the argument absent
    origin = 0
    if (id > 1) then
      associate (outer => domains(parent_id))
        origin = (parent_start - 1) * outer%spacing + d%corner - outer%corner
        if (outer%nz == d%nz) d%levels = outer%levels
      end associate
      parent => domains(parent_id)%perturber
    end if

    ! A nest may open late: ampt knows from the outermost domain's file whether it had begun.
    restart = restart_path(id, time)
    inquire (file=restart, exist=saved)
    if (.not. saved) restart = ""
    d%lacks_file = id == 1 .and. time > 0 .and. .not. saved
    call ampt_init(d%perturber, settings_path, ampt_grid(points(1), points(2), spacing(1), &
      spacing(2), d%levels, first(1), last(1), first(2), last(2), &
      soil_thickness=spread(1.0_real64, 1, soil_layers), origin=origin, &
      periodic=trim(merge("x", " ", periodic(1))) // merge("y", " ", periodic(2))), &
      comm, member, start_date, restart, parent=parent)
  end subroutine ampt_wrf_start

  !> Notes the time, and the soil before the land model moves it, since that leaves no tendency.
  subroutine ampt_wrf_before_physics(id, time, dt, tslb, smois)
    integer, intent(in) :: id
    real(real64), intent(in) :: time
    real(wp), intent(in) :: dt, tslb(:, :, :), smois(:, :, :)
    type(wrf_domain), pointer :: d

    d => domains(id)
    d%time = time
    d%dt = dt
    if (d%lacks_file) call require_branch(d)
    if (needs(d, "t_so_tend")) d%t_so_tend(:, :, :) = tslb(d%i0:d%i1, :, d%j0:d%j1)
    if (needs(d, "w_so_tend")) d%w_so_tend(:, :, :) = smois(d%i0:d%i1, :, d%j0:d%j1)
  end subroutine ampt_wrf_before_physics

  !> Adds the perturbations to the physics' tendencies, which WRF holds over the Runge-Kutta stages,
  !> and to the soil. Those tendencies, and nudging's, are weighted by the mass c1h * mu + c2h.
  subroutine ampt_wrf_step(id, c1h, c2h, dnw, mut, muu, muv, t_tendf, ru_tendf, rv_tendf, &
      qv_tendf, rthndgdten, rundgdten, rvndgdten, rqvndgdten, h_diabatic, qv_diabatic, th_phy, &
      t_phy, p_phy, qv, tslb, smois, sh2o, xland, isltyp, wltsmc, refsmc)
    integer, intent(in) :: id
    real(wp), intent(in) :: c1h(:), c2h(:), dnw(:), mut(:, :), muu(:, :), muv(:, :)
    real(wp), intent(inout), contiguous, dimension(:, :, :) :: t_tendf, ru_tendf, rv_tendf, qv_tendf
    real(wp), intent(in), dimension(:, :, :) :: rthndgdten, rundgdten, rvndgdten, rqvndgdten
    real(wp), intent(in), dimension(:, :, :) :: h_diabatic, qv_diabatic, t_phy, p_phy
    real(wp), intent(in), contiguous, target, dimension(:, :, :) :: th_phy, qv
    real(wp), intent(inout), target, dimension(:, :, :) :: tslb, smois, sh2o
    real(wp), intent(in) :: xland(:, :), wltsmc(:), refsmc(:)
    integer, intent(in) :: isltyp(:, :)
    type(wrf_domain), pointer :: d
    integer :: i0, i1, j0, j1, nz

    d => domains(id)
    i0 = d%i0
    i1 = d%i1
    j0 = d%j0
    j1 = d%j1
    nz = d%nz
    if (.not. rates_still_hold(d)) call ask_ampt()
    call add_rate(d, d%u, c1h, c2h, muu, ru_tendf)
    call add_rate(d, d%v, c1h, c2h, muv, rv_tendf)
    call add_rate(d, d%qv, c1h, c2h, mut, qv_tendf)
    if (d%moist_theta) then
      call add_moist_heating(d, c1h, c2h, mut, th_phy, qv, t_tendf)
    else
      call add_rate(d, d%theta, c1h, c2h, mut, t_tendf)
    end if

  contains

    subroutine ask_ampt()
      type(ampt_field) :: fields(22)
      integer :: k

      fields = [air_fields(d%theta), air_fields(d%u), air_fields(d%v), air_fields(d%qv), &
        field("theta", th_phy(i0:i1, :nz, j0:j1)), field("qv", qv(i0:i1, :nz, j0:j1)), &
        field("qv_sat", d%qv_sat), field("layer_mass", d%layer_mass), &
        field("theta_ampt_tend", d%theta_ampt_tend), field("qv_ampt_tend", d%qv_ampt_tend), &
        soil_fields(d, tslb(i0:i1, :, j0:j1))]
      if (needs(d, "qv_sat")) then
        d%qv_sat(:, :, :) = saturation(t_phy(i0:i1, :nz, j0:j1), p_phy(i0:i1, :nz, j0:j1))
      end if
      if (needs(d, "layer_mass")) then
        do k = 1, nz
          d%layer_mass(:, k, :) = -dnw(k) * (c1h(k) * mut(i0:i1, j0:j1) + c2h(k))
        end do
      end if
      call prepare_soil(d, tslb(i0:i1, :, j0:j1), smois(i0:i1, :, j0:j1), xland(i0:i1, j0:j1), &
        isltyp(i0:i1, j0:j1), wltsmc, refsmc)

      if (needs(d, "u_tend")) call convert_wind(d, d%u, c1h, c2h, muu, ru_tendf, rundgdten)
      if (needs(d, "v_tend")) call convert_wind(d, d%v, c1h, c2h, muv, rv_tendf, rvndgdten)
      if (any([needs(d, "theta_ampt_tend"), needs(d, "qv_ampt_tend")])) then
        call convert_heat(d%theta_ampt_tend, d%qv_ampt_tend, with_latent_heat=.true.)
      end if
      if (any([needs(d, "theta_tend"), needs(d, "qv_tend")])) then
        call convert_heat(d%theta%tend, d%qv%tend, with_latent_heat=d%sppt_latent_heat)
      end if
      call clear_rate(d, d%theta)
      call clear_rate(d, d%u)
      call clear_rate(d, d%v)
      call clear_rate(d, d%qv)
      associate (wetted => needs(d, "w_so"))
        call ampt_step(d%perturber, d%time, d%dt, fields)
        if (wetted) then
          sh2o(i0:i1, :, j0:j1) = sh2o(i0:i1, :, j0:j1) + (d%w_so - smois(i0:i1, :, j0:j1))
          smois(i0:i1, :, j0:j1) = d%w_so
        end if
      end associate
      d%stepped = .true.
    end subroutine ask_ampt

    subroutine convert_heat(theta_tend, qv_tend, with_latent_heat)
      real(wp), intent(out) :: theta_tend(i0:i1, nz, j0:j1), qv_tend(i0:i1, nz, j0:j1)
      logical, intent(in) :: with_latent_heat
      real(wp) :: latent, mass(i0:i1), heating(i0:i1), moistening(i0:i1)
      integer :: j, k

      latent = merge(1, 0, with_latent_heat)
      do j = j0, j1
        do k = 1, nz
          mass = c1h(k) * mut(i0:i1, j) + c2h(k)
          heating = t_tendf(i0:i1, k, j) / mass + latent * h_diabatic(i0:i1, k, j)
          moistening = qv_tendf(i0:i1, k, j) / mass + latent * qv_diabatic(i0:i1, k, j)
          if (d%moist_theta) heating = (heating - rv_over_rd * th_phy(i0:i1, k, j) * moistening) / &
            (1 + rv_over_rd * qv(i0:i1, k, j))
          if (in_use(rthndgdten)) heating = heating - rthndgdten(i0:i1, k, j) / mass
          if (in_use(rqvndgdten)) moistening = moistening - rqvndgdten(i0:i1, k, j) / mass
          theta_tend(:, k, j) = heating
          qv_tend(:, k, j) = moistening
        end do
      end do
    end subroutine convert_heat

  end subroutine ampt_wrf_step

  !> Writes a domain's restart file, unless it is a nest that has not begun.
  subroutine ampt_wrf_save(id)
    integer, intent(in) :: id

    associate (d => domains(id))
      if (d%stepped) call ampt_save(d%perturber, restart_path(id, d%time + d%dt))
    end associate
  end subroutine ampt_wrf_save

  subroutine ampt_wrf_finish()
    integer :: id

    do id = max_domains, 1, -1
      if (domains(id)%started) call ampt_finalize(domains(id)%perturber)
    end do
  end subroutine ampt_wrf_finish

  !> A restarted run needs no file of ampt's if the step before it was not to be perturbed.
  subroutine require_branch(d)
    type(wrf_domain), intent(inout) :: d
    character(*), parameter :: outputs(*) = [character(10) :: "theta_rate", "u_rate", "v_rate", &
      "qv_rate", "t_so", "w_so"]
    integer :: i

    d%lacks_file = .false.
    associate (before => d%time - d%dt)
      if (.not. any([(ampt_needs(d%perturber, before, outputs(i)), i=1, size(outputs))])) return
    end associate
    write (error_unit, "(3a, i0, a)") "ampt: the restart file ", restart_path(1, d%time), &
      " is missing. To branch from a run without ampt, set begin_time = ", int(d%time), "."
    error stop 1
  end subroutine require_branch

  logical function needs(d, name)
    type(wrf_domain), intent(in) :: d
    character(*), intent(in) :: name

    needs = ampt_needs(d%perturber, d%time, name)
  end function needs

  !> Without limits and SPPT, the rates change only when something is renewed. Most steps then
  !> cost no more than adding them again.
  logical function rates_still_hold(d)
    type(wrf_domain), intent(in) :: d
    character(*), parameter :: inputs(*) = [character(10) :: "theta", "qv", "t_so", "w_so", &
      "theta_tend", "u_tend", "v_tend", "qv_tend"]
    integer :: i

    rates_still_hold = d%stepped .and. &
      .not. any([ampt_due(d%perturber, d%time), (needs(d, inputs(i)), i=1, size(inputs))])
  end function rates_still_hold

  !> WRF gives the arrays of an option that is switched off a single element.
  pure logical function in_use(array)
    real(wp), intent(in) :: array(:, :, :)

    in_use = size(array) > 1
  end function in_use

  subroutine convert_wind(d, wind, c1h, c2h, mu, tendf, nudging)
    type(wrf_domain), intent(in) :: d
    type(air_field), intent(inout) :: wind
    real(wp), intent(in) :: c1h(:), c2h(:), mu(:, :), tendf(:, :, :), nudging(:, :, :)
    integer :: j, k

    associate (i0 => d%i0, i1 => ubound(wind%tend, 1))
      do j = d%j0, ubound(wind%tend, 3)
        do k = 1, d%nz
          wind%tend(:, k, j) = tendf(i0:i1, k, j)
          if (in_use(nudging)) wind%tend(:, k, j) = wind%tend(:, k, j) - nudging(i0:i1, k, j)
          wind%tend(:, k, j) = wind%tend(:, k, j) / (c1h(k) * mu(i0:i1, j) + c2h(k))
        end do
      end do
    end associate
  end subroutine convert_wind

  subroutine clear_rate(d, air)
    type(wrf_domain), intent(in) :: d
    type(air_field), intent(inout) :: air

    air%perturbed = needs(d, air%name // "_rate")
    if (air%perturbed) air%rate(:, :, :) = 0
  end subroutine clear_rate

  subroutine add_rate(d, air, c1h, c2h, mu, tendf)
    type(wrf_domain), intent(in) :: d
    type(air_field), intent(in) :: air
    real(wp), intent(in), contiguous :: c1h(:), c2h(:), mu(:, :)
    real(wp), intent(inout), contiguous :: tendf(:, :, :)
    integer :: j, k

    if (.not. air%perturbed) return
    associate (i0 => d%i0, i1 => ubound(air%rate, 1))
      do j = d%j0, ubound(air%rate, 3)
        do k = 1, d%nz
          tendf(i0:i1, k, j) = tendf(i0:i1, k, j) + &
            (c1h(k) * mu(i0:i1, j) + c2h(k)) * air%rate(:, k, j)
        end do
      end do
    end associate
  end subroutine add_rate

  !> Moist θ is θ (1 + qv Rv / Rd), so it changes with both.
  subroutine add_moist_heating(d, c1h, c2h, mut, theta, qv, t_tendf)
    type(wrf_domain), intent(in) :: d
    real(wp), intent(in), contiguous :: c1h(:), c2h(:), mut(:, :), theta(:, :, :), qv(:, :, :)
    real(wp), intent(inout), contiguous :: t_tendf(:, :, :)
    integer :: j, k

    associate (i0 => d%i0, i1 => d%i1)
      do j = d%j0, d%j1
        do k = 1, d%nz
          if (d%theta%perturbed) t_tendf(i0:i1, k, j) = t_tendf(i0:i1, k, j) + &
            (c1h(k) * mut(i0:i1, j) + c2h(k)) * &
            (1 + rv_over_rd * qv(i0:i1, k, j)) * d%theta%rate(:, k, j)
          if (d%qv%perturbed) t_tendf(i0:i1, k, j) = t_tendf(i0:i1, k, j) + &
            (c1h(k) * mut(i0:i1, j) + c2h(k)) * &
            rv_over_rd * theta(i0:i1, k, j) * d%qv%rate(:, k, j)
        end do
      end do
    end associate
  end subroutine add_moist_heating

  !> The mixing ratio of saturation over water, by Tetens's formula. It stays finite in thin air.
  elemental real(wp) function saturation(t, p)
    real(wp), intent(in) :: t, p
    real(wp) :: vapour

    vapour = min(610.78_wp * exp(17.2693882_wp * (t - 273.16_wp) / (t - 35.86_wp)), p / 2)
    saturation = vapour / (p - vapour) / rv_over_rd
  end function saturation

  !> ampt perturbs a copy of the soil's water, so that the liquid part can get the same increment.
  !> Frozen layers are left alone, since they may have no liquid to give.
  subroutine prepare_soil(d, tslb, smois, xland, isltyp, wltsmc, refsmc)
    type(wrf_domain), intent(inout) :: d
    real(wp), intent(in) :: tslb(:, :, :), smois(:, :, :), xland(:, :), wltsmc(:), refsmc(:)
    integer, intent(in) :: isltyp(:, :)
    integer :: j

    if (needs(d, "land")) d%land(:, :) = xland < 1.5_wp
    if (needs(d, "t_so_tend")) d%t_so_tend(:, :, :) = (tslb - d%t_so_tend) / real(d%dt, wp)
    if (needs(d, "w_so_tend")) d%w_so_tend(:, :, :) = (smois - d%w_so_tend) / real(d%dt, wp)
    if (.not. any([needs(d, "w_so"), needs(d, "w_so_tend")])) return
    d%w_so(:, :, :) = smois
    d%thawed(:, :, :) = tslb > melting_point
    do j = 1, size(isltyp, 2)
      d%wilting_point(:, j) = wltsmc(isltyp(:, j))
      d%field_capacity(:, j) = refsmc(isltyp(:, j))
    end do
  end subroutine prepare_soil

  function soil_fields(d, tslb) result(fields)
    type(wrf_domain), intent(in), target :: d
    real(wp), intent(in), target :: tslb(:, :, :)
    type(ampt_field) :: fields(8)

    fields = [field("t_so", tslb), field("t_so_tend", d%t_so_tend), field("w_so", d%w_so), &
      field("w_so_tend", d%w_so_tend), ampt_field("w_so_mask", d%thawed, axes="xzy"), &
      ampt_field("land", d%land), ampt_field("wilting_point", d%wilting_point), &
      ampt_field("field_capacity", d%field_capacity)]
  end function soil_fields

  function air_fields(air) result(fields)
    type(air_field), intent(in), target :: air
    type(ampt_field) :: fields(2)

    fields = [ampt_field(air%name // "_tend", air%tend, axes="xzy", stagger=air%stagger), &
      ampt_field(air%name // "_rate", air%rate, axes="xzy", stagger=air%stagger)]
  end function air_fields

  type(ampt_field) function field(name, array)
    character(*), intent(in) :: name
    real(wp), intent(in), target :: array(:, :, :)

    field = ampt_field(name, array, axes="xzy")
  end function field

  !> The levels' heights over the domain's lowest ground, from the base state's geopotential.
  function lowest_heights(phb, comm) result(heights)
    real(wp), intent(in) :: phb(:, :, :)
    integer, intent(in) :: comm
    real(real64) :: heights(size(phb, 2) - 1), faces(size(phb, 2))
    integer :: k, status

    faces = [(minval(phb(:, k, :)) / gravity, k=1, size(faces))]
    call mpi_allreduce(mpi_in_place, faces, size(faces), mpi_real8, mpi_min, comm, status)
    heights = (faces(:size(heights)) + faces(2:)) / 2
  end function lowest_heights

  !> The last patch along an axis also has the wind on the domain's far face.
  subroutine allocate_arrays(d, points, is_last, soil_layers)
    type(wrf_domain), intent(inout) :: d
    integer, intent(in) :: points(2), soil_layers
    logical, intent(in) :: is_last(2)

    call allocate_air(d%theta, "theta", " ")
    call allocate_air(d%u, "u", merge("x", " ", is_last(1)))
    call allocate_air(d%v, "v", merge("y", " ", is_last(2)))
    call allocate_air(d%qv, "qv", " ")
    allocate (d%qv_sat, d%layer_mass, d%theta_ampt_tend, d%qv_ampt_tend, mold=d%theta%tend)
    allocate (d%w_so(points(1), soil_layers, points(2)), d%wilting_point(points(1), points(2)))
    allocate (d%t_so_tend, d%w_so_tend, mold=d%w_so)
    allocate (d%field_capacity, mold=d%wilting_point)
    allocate (d%thawed(points(1), soil_layers, points(2)), d%land(points(1), points(2)))

  contains

    subroutine allocate_air(air, name, stagger)
      type(air_field), intent(out) :: air
      character(*), intent(in) :: name, stagger

      air%name = name
      air%stagger = stagger
      allocate (air%tend(d%i0:d%i1 + merge(1, 0, stagger == "x"), d%nz, &
        d%j0:d%j1 + merge(1, 0, stagger == "y")))
      allocate (air%rate, mold=air%tend)
    end subroutine allocate_air

  end subroutine allocate_arrays

  !> amptrst_d01_21600.nc is domain 1's file at 21600 s after the start.
  function restart_path(id, time) result(path)
    integer, intent(in) :: id
    real(real64), intent(in) :: time
    character(:), allocatable :: path
    character(40) :: text

    write (text, "(a, i2.2, a, i0, a)") "amptrst_d", id, "_", nint(time), ".nc"
    path = trim(text)
  end function restart_path

end module ampt_wrf
