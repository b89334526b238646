!> ampt in MPAS-Atmosphere. docs/mpas.md has the lines that call it. It uses nothing of MPAS's own.
!>
!> Arrays come whole, as MPAS allocates them: (level, cell), with the owned cells first.
!> No call passes `stat`, so an error ends the job.
module ampt_mpas
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use ampt, only: ampt_columns, ampt_field, ampt_finalize, ampt_init, ampt_needs, &
    ampt_perturber, ampt_save, ampt_step
  use mpi, only: mpi_allreduce, mpi_min, mpi_real8
  implicit none
  private

  public :: ampt_arrays, ampt_cells
  public :: ampt_mpas_start, ampt_mpas_step, ampt_mpas_save, ampt_mpas_finish

  character(*), parameter :: settings_path = "namelist.atmosphere"
  integer, parameter :: wp = kind(1.0)  ! RKIND: MPAS's double precision promotes plain `real`
  real(wp), parameter :: rd = 287.0_wp, rv = 461.6_wp, cp = 3.5_wp * rd, p0 = 1.0e5_wp
  real(wp), parameter :: latent_heat = 2.5e6_wp  ! of condensation, J/kg
  real(wp), parameter :: melting_point = 273.15_wp

  !> An array that never moves, under its name in MPAS. `form` says which pointer the model sets.
  !> That of a scheme which is switched off stays null.
  type :: named_array
    character(16) :: name
    character(2) :: form
    real(wp), pointer :: r1(:) => null(), r2(:, :) => null()
    integer, pointer :: i1(:) => null()
  end type named_array

  type(named_array) :: ampt_arrays(22) = [ &
    named_array("lonCell", "r1"), named_array("latCell", "r1"), named_array("areaCell", "r1"), &
    named_array("rdzw", "r1"), named_array("zgrid", "r2"), &
    named_array("landmask", "i1"), named_array("isltyp", "i1"), &
    named_array("rthblten", "r2"), named_array("rthcuten", "r2"), &
    named_array("rthratenlw", "r2"), named_array("rthratensw", "r2"), &
    named_array("rublten", "r2"), named_array("rucuten", "r2"), &
    named_array("rvblten", "r2"), named_array("rvcuten", "r2"), &
    named_array("rqvblten", "r2"), named_array("rqvcuten", "r2"), &
    named_array("rt_diabatic_tend", "r2"), named_array("exner", "r2"), &
    named_array("tslb", "r2"), named_array("smois", "r2"), named_array("sh2o", "r2")]
  integer, pointer :: ampt_cells => null()  ! nCellsSolve, the number of owned cells

  ! The group &stochastic of the namelist, since MPAS itself knows of no members.
  integer :: member = -1
  logical :: sppt_latent_heat = .false.
  namelist /stochastic/ member, sppt_latent_heat

  type(ampt_perturber) :: perturber
  real(wp) :: time, dt                   ! s; `time` runs as MPAS's `Time` does, to the bit
  real(wp), allocatable :: thickness(:)  ! of each level in MPAS's coordinate ζ, m

  ! All of these hold the owned cells alone.
  real(wp), pointer, dimension(:, :) :: exner, moist_heating, tslb, smois, sh2o
  real(wp), allocatable, target, dimension(:, :) :: theta_tend, u_tend, v_tend, qv_tend
  real(wp), allocatable, target, dimension(:, :) :: theta_ampt_tend, qv_ampt_tend  ! latent heat too
  real(wp), allocatable, target, dimension(:, :) :: qv_sat, layer_mass, t_so_tend, w_so_tend
  real(wp), allocatable, dimension(:, :) :: tslb_before, smois_before
  real(wp), allocatable, target :: wilting_point(:), field_capacity(:)
  logical, allocatable, target :: land(:), thawed(:, :)

contains

  !> Starts at the date `now`, which is `elapsed` seconds after the forecast's `start_date`.
  !> `wltsmc` and `refsmc` are the wilting point and the field capacity of each type of soil.
  subroutine ampt_mpas_start(comm, start_date, now, elapsed, time_step, wltsmc, refsmc)
    integer, intent(in) :: comm
    character(*), intent(in) :: start_date, now
    real(wp), intent(in) :: elapsed, time_step, wltsmc(:), refsmc(:)
    character(:), allocatable :: restart
    logical :: saved

    call read_options()
    time = elapsed
    dt = time_step
    call prepare_air()
    call prepare_soil(wltsmc, refsmc)

    ! A member may branch from a run that had no ampt. Otherwise ampt refuses to go on without.
    restart = restart_path(now)
    inquire (file=restart, exist=saved)
    if (time <= 0 .or. .not. saved) restart = ""
    call ampt_init(perturber, settings_path, columns(comm), comm, member, start_date, restart)
  end subroutine ampt_mpas_start

  !> Adds the perturbations to the soil, and to the boundary layer's tendencies, which MPAS computes
  !> anew on every step. MPAS itself then weights them by mass, and takes the winds to the edges.
  subroutine ampt_mpas_step(theta_m, qv, rho_zz)
    real(wp), intent(in), target, dimension(:, :) :: theta_m, qv, rho_zz
    type(ampt_field) :: fields(21)
    logical :: wets_soil
    integer :: cell

    associate (n => ampt_cells)
      fields = [air_fields(), soil_fields(), ampt_field("qv", qv(:, :n), axes="zx")]
      if (needs("qv_sat")) qv_sat(:, :) = saturation(theta_m(:, :n), qv(:, :n), exner)
      if (needs("layer_mass")) then
        do cell = 1, n
          layer_mass(:, cell) = rho_zz(:, cell) * thickness
        end do
      end if
      call convert_soil(wets_soil)

      if (needs("u_tend")) call set_sum(u_tend, ["rublten", "rucuten"])
      if (needs("v_tend")) call set_sum(v_tend, ["rvblten", "rvcuten"])
      call sum_heat("_ampt_tend", theta_ampt_tend, qv_ampt_tend, theta_m(:, :n), qv(:, :n), .true.)
      call sum_heat("_tend", theta_tend, qv_tend, theta_m(:, :n), qv(:, :n), sppt_latent_heat)
    end associate
    call ampt_step(perturber, time, dt, fields)
    if (wets_soil) sh2o = sh2o + (smois - smois_before)

    ! The land model leaves no tendency, so the next step takes one from the change.
    time = time + dt
    if (needs("t_so_tend")) tslb_before(:, :) = tslb
    if (needs("w_so_tend")) smois_before(:, :) = smois
  end subroutine ampt_mpas_step

  !> Writes ampt's restart file for the date `now`.
  subroutine ampt_mpas_save(now)
    character(*), intent(in) :: now

    call ampt_save(perturber, restart_path(now))
  end subroutine ampt_mpas_save

  subroutine ampt_mpas_finish()
    call ampt_finalize(perturber)
  end subroutine ampt_mpas_finish

  logical function needs(name)
    character(*), intent(in) :: name

    needs = ampt_needs(perturber, time, name)
  end function needs

  type(named_array) function array(name)
    character(*), intent(in) :: name

    array = ampt_arrays(findloc(ampt_arrays%name == name, .true., dim=1))
  end function array

  !> The owned cells of one of MPAS's arrays with levels, or null.
  function owned(name)
    character(*), intent(in) :: name
    real(wp), pointer :: owned(:, :)
    type(named_array) :: whole

    whole = array(name)
    owned => whole%r2
    if (associated(owned)) owned => owned(:, :ampt_cells)
  end function owned

  !> Soil water is a volume fraction, so each layer counts as 1 m thick.
  type(ampt_columns) function columns(comm)
    integer, intent(in) :: comm
    real(real64), parameter :: degrees = 180 / acos(-1.0_real64)
    type(named_array) :: lon, lat, area

    lon = array("lonCell")
    lat = array("latCell")
    area = array("areaCell")
    columns = ampt_columns(heights(comm), area=real(area%r1(:ampt_cells), real64), &
      lon=degrees * lon%r1(:ampt_cells), lat=degrees * lat%r1(:ampt_cells), &
      soil_thickness=spread(1.0_real64, 1, size(tslb, 1)))
  end function columns

  !> The levels' heights over the lowest ground. In idealised cases they differ from ζ.
  function heights(comm)
    integer, intent(in) :: comm
    real(real64) :: heights(size(thickness)), own(size(thickness) + 1), faces(size(thickness) + 1)
    integer :: error

    own = minval(owned("zgrid"), dim=2)
    call mpi_allreduce(own, faces, size(faces), mpi_real8, mpi_min, comm, error)
    heights = (faces(:size(heights)) + faces(2:)) / 2 - faces(1)
  end function heights

  subroutine prepare_air()
    type(named_array) :: rdzw

    if (.not. associated(owned("rthblten"))) then
      call fail("config_pbl_scheme is 'off', but ampt adds to that scheme's tendencies.")
    end if
    rdzw = array("rdzw")
    thickness = 1 / rdzw%r1
    exner => owned("exner")
    moist_heating => owned("rt_diabatic_tend")
    allocate (theta_tend, u_tend, v_tend, qv_tend, qv_sat, layer_mass, mold=exner)
    allocate (theta_ampt_tend, qv_ampt_tend, mold=exner)
  end subroutine prepare_air

  function air_fields() result(fields)
    type(ampt_field) :: fields(12)

    fields = [field("theta_tend", theta_tend), field("theta_rate", owned("rthblten")), &
      field("u_tend", u_tend), field("u_rate", owned("rublten")), &
      field("v_tend", v_tend), field("v_rate", owned("rvblten")), &
      field("qv_tend", qv_tend), field("qv_rate", owned("rqvblten")), &
      field("theta_ampt_tend", theta_ampt_tend), field("qv_ampt_tend", qv_ampt_tend), &
      field("qv_sat", qv_sat), field("layer_mass", layer_mass)]
  end function air_fields

  type(ampt_field) function field(name, values)
    character(*), intent(in) :: name
    real(wp), intent(in), pointer :: values(:, :)

    field = ampt_field(name, values, axes="zx")
  end function field

  subroutine sum_heat(suffix, heating, moistening, theta_m, qv, with_latent_heat)
    character(*), intent(in) :: suffix
    real(wp), intent(inout), contiguous :: heating(:, :), moistening(:, :)
    real(wp), intent(in) :: theta_m(:, :), qv(:, :)
    logical, intent(in) :: with_latent_heat

    if (needs("theta" // suffix)) then
      call set_sum(heating, ["rthblten  ", "rthcuten  ", "rthratenlw", "rthratensw"])
      if (with_latent_heat) heating = heating + dry_heating(moist_heating, theta_m, qv, exner)
    end if
    if (needs("qv" // suffix)) then
      call set_sum(moistening, ["rqvblten", "rqvcuten"])
      if (with_latent_heat) moistening = moistening - cp / latent_heat * exner * &
        dry_heating(moist_heating, theta_m, qv, exner)
    end if
  end subroutine sum_heat

  subroutine set_sum(total, names)
    real(wp), intent(out), contiguous :: total(:, :)
    character(*), intent(in) :: names(:)
    real(wp), pointer :: part(:, :)
    integer :: i

    total = 0
    do i = 1, size(names)
      part => owned(names(i))
      if (associated(part)) total = total + part
    end do
  end subroutine set_sum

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

  !> The mixing ratio of saturation over water, by Tetens's formula. It stays finite in thin air.
  elemental real(wp) function saturation(theta_m, qv, exner)
    real(wp), intent(in) :: theta_m, qv, exner
    real(wp) :: t, p, vapour

    t = temperature(theta_m, qv, exner)
    p = p0 * exner**3 * sqrt(exner)
    vapour = min(610.78_wp * exp(17.2693882_wp * (t - 273.16_wp) / (t - 35.86_wp)), p / 2)
    saturation = rd / rv * vapour / (p - vapour)
  end function saturation

  subroutine prepare_soil(wltsmc, refsmc)
    real(wp), intent(in) :: wltsmc(:), refsmc(:)
    type(named_array) :: landmask, isltyp

    landmask = array("landmask")
    isltyp = array("isltyp")
    land = landmask%i1(:ampt_cells) == 1
    associate (soil_type => max(1, isltyp%i1(:ampt_cells)))  ! 0 in an idealised case
      wilting_point = wltsmc(soil_type)
      field_capacity = refsmc(soil_type)
    end associate
    tslb => owned("tslb")
    smois => owned("smois")
    sh2o => owned("sh2o")
    tslb_before = tslb
    smois_before = smois
    thawed = tslb > melting_point
    allocate (t_so_tend, w_so_tend, mold=tslb)
  end subroutine prepare_soil

  function soil_fields() result(fields)
    type(ampt_field) :: fields(8)

    fields = [field("t_so", tslb), field("t_so_tend", t_so_tend), field("w_so", smois), &
      field("w_so_tend", w_so_tend), ampt_field("w_so_mask", thawed, axes="zx"), &
      ampt_field("land", land), ampt_field("wilting_point", wilting_point), &
      ampt_field("field_capacity", field_capacity)]
  end function soil_fields

  !> The liquid part of the soil's water is to get the same increment as the whole. Frozen layers
  !> are left alone, since they may have no liquid to give.
  subroutine convert_soil(wets_soil)
    logical, intent(out) :: wets_soil

    if (needs("t_so_tend")) t_so_tend(:, :) = (tslb - tslb_before) / dt
    if (needs("w_so_tend")) w_so_tend(:, :) = (smois - smois_before) / dt
    if (needs("w_so_mask")) thawed(:, :) = tslb > melting_point
    wets_soil = needs("w_so")
    if (.not. wets_soil) return
    if (any(land .and. field_capacity <= 0)) then
      call fail("'w_so' is perturbed within the soil tables of config_lsm_scheme = 'sf_noah'. " // &
        "Choose that, or leave out 'w_so' and initial_soil.")
    end if
    smois_before(:, :) = smois
  end subroutine convert_soil

  !> Like MPAS's own: ampt_restart.2014-09-10_12.00.00.nc.
  function restart_path(date) result(path)
    character(*), intent(in) :: date
    character(:), allocatable :: path
    integer :: i

    path = "ampt_restart." // trim(adjustl(date)) // ".nc"
    do i = 1, len(path)
      if (path(i:i) == ":") path(i:i) = "."
    end do
  end function restart_path

  subroutine read_options()
    character(200) :: message
    integer :: unit, status

    open (newunit=unit, file=settings_path, action="read", status="old", iostat=status, &
      iomsg=message)
    if (status /= 0) call fail(message)
    read (unit, nml=stochastic, iostat=status, iomsg=message)
    close (unit)
    if (status > 0) call fail(settings_path // ": &stochastic: " // message)
    if (member < 0) call fail(settings_path // " needs a group such as &stochastic member = 1 /")
  end subroutine read_options

  subroutine fail(message)
    character(*), intent(in) :: message

    write (error_unit, "(2a)") "ampt_mpas: ", trim(message)
    error stop 1
  end subroutine fail

end module ampt_mpas
