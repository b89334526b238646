! A host with MPAS's arrays: (level, cell), plain `real`, halo cells last, and water species first.
! The group &mock of the file mock.nml says what kind of run it makes.
program like_mpas
  use, intrinsic :: ieee_arithmetic, only: ieee_signaling_nan, ieee_value
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use ampt_mpas, only: ampt_arrays, ampt_cells, ampt_mpas_finish, ampt_mpas_save, &
    ampt_mpas_start, ampt_mpas_step
  use column_files, only: dates, dt, first_step, last_step, load, load_row, n => owned_cells, nz, &
    open_case, spin_up, store
  use mpi, only: mpi_comm_world, mpi_finalize
  implicit none

  integer, parameter :: wp = kind(1.0), halo = 3, layers = 3
  real(wp), parameter :: rvord = 461.6_wp / 287.0_wp
  real(wp), parameter :: wilting(2) = [0.125_wp, 0.1875_wp], capacity(2) = [0.25_wp, 0.375_wp]

  logical :: coupled = .true., released_lines = .false.  ! those have no optional argument
  logical :: restarted = .false., twice = .false., steady = .false.
  logical :: boundary_layer = .true., convection = .true., convective_momentum = .true.
  logical :: on_a_sphere = .true.
  character(32) :: initial_time = "", namelist_file = "namelist.atmosphere", land_model = "noah"
  character(32) :: other_namelist = ""  ! of a second mpas_init, which follows the first
  real(wp) :: time = 0, radius = 6371229, period(2) = 0
  namelist /mock/ coupled, released_lines, restarted, twice, steady, boundary_layer, convection, &
    convective_momentum, on_a_sphere, initial_time, namelist_file, land_model, other_namelist, &
    time, radius, period

  real(wp), allocatable, dimension(:, :) :: theta, u, v, heating, drying
  real(wp), pointer, dimension(:, :) :: tslb, smois, sh2o
  real(wp), pointer, dimension(:, :) :: theta_m, theta_m_new, rho_zz, rho_zz_new
  real(wp), allocatable :: scalars(:, :, :)
  integer :: domain_id = 0, step, unit, error

  call open_case()
  open (newunit=unit, file="mock.nml", action="read")
  read (unit, nml=mock)
  close (unit)
  if (twice) call forecast()
  call forecast()

  call store("heat", real(theta(:, :n), real64))
  call store("u", real(u(:, :n), real64))
  call store("v", real(v(:, :n), real64))
  call store("qv", real(scalars(2, :, :n), real64))
  call store_soil("t_so", tslb)
  call store_soil("w_so", smois)
  call store_soil("liquid", sh2o)
  call mpi_finalize(error)

contains

  subroutine forecast()
    integer :: own_id

    theta = with_halo(load("heat"))
    u = with_halo(load("u"))
    v = with_halo(load("v"))
    scalars = spread(with_halo(load("qv")), 1, 3)
    scalars([1, 3], :, :) = 0
    call mpas_init(namelist_file)
    own_id = domain_id
    if (other_namelist /= "") call init_another_geometry()
    tslb => pool("tslb")
    smois => pool("smois")
    sh2o => pool("sh2o")
    theta_m => pool("theta_m")
    rho_zz => pool("rho_zz")
    rho_zz = with_halo(load("rho") / 2)
    allocate (theta_m_new, rho_zz_new, source=rho_zz)

    do step = first_step, last_step
      call physics()
      if (coupled .and. released_lines) then
        call ampt_mpas_step(theta_m, scalars(2, :, :), rho_zz_new)
      else if (coupled) then
        call ampt_mpas_step(theta_m, scalars(2, :, :), rho_zz_new, own_id)
      end if
      call integrate()
      call swap(theta_m, theta_m_new)
      call swap(rho_zz, rho_zz_new)
    end do

    if (coupled .and. released_lines) then
      call ampt_mpas_save(dates(last_step + 1))
      call ampt_mpas_finish()
    else if (coupled) then
      call ampt_mpas_save(dates(last_step + 1), own_id)
      call ampt_mpas_finish(own_id)
      if (other_namelist /= "") call ampt_mpas_finish(domain_id)
    end if
  end subroutine forecast

  subroutine mpas_init(path)
    character(*), intent(in) :: path
    real(wp) :: wltsmc(2), refsmc(2)
    real(wp), allocatable :: smcwlt_table(:), smcref_table(:)

    domain_id = domain_id + 1
    call allocate_pool()
    wltsmc = merge(wilting, 0.0_wp, land_model == "noah")
    refsmc = merge(capacity, 0.0_wp, land_model == "noah")
    if (land_model == "noahmp") then
      allocate (smcwlt_table, source=[wilting, -9999.0_wp])
      allocate (smcref_table, source=[capacity, -9999.0_wp])
    end if
    if (coupled .and. released_lines) then
      call ampt_mpas_start(mpi_comm_world, initial_time, dates(first_step), time, real(dt, wp), &
        wltsmc, refsmc)
    else if (coupled) then
      call ampt_mpas_start(mpi_comm_world, initial_time, dates(first_step), time, real(dt, wp), &
        wltsmc, refsmc, domain_id, path, restarted, on_a_sphere, radius, period, &
        smcwlt_table, smcref_table)
    end if
  end subroutine mpas_init

  ! As JEDI does: it never steps, and frees the fields that it has no use for.
  subroutine init_another_geometry()
    type :: kept_array
      real(wp), pointer :: r2(:, :)
    end type kept_array
    type(kept_array) :: kept(size(ampt_arrays))
    integer :: i

    do i = 1, size(kept)
      kept(i)%r2 => ampt_arrays(i)%r2
    end do
    call mpas_init(other_namelist)
    do i = 1, size(kept)
      if (associated(ampt_arrays(i)%r2)) deallocate (ampt_arrays(i)%r2)
      ampt_arrays(i)%r2 => kept(i)%r2
    end do
  end subroutine init_another_geometry

  subroutine allocate_pool()
    real(wp) :: dz(nz, n + halo)
    real(real64) :: lon(n), lat(n)
    integer :: i, k

    allocate (ampt_cells, source=n)
    lon = load_row("lon")
    lat = load_row("lat")
    dz = with_halo(load("thickness"))
    do i = 1, size(ampt_arrays)
      associate (a => ampt_arrays(i))
        select case (a%name)
        case ("lonCell", "latCell", "areaCell", "xCell", "yCell")
          allocate (a%r1, source=row(a%name(:index(a%name, "Cell") - 1)))
        case ("east")
          allocate (a%r2(3, n + halo))
          a%r2(:, :n) = real(reshape([-sin(lon), cos(lon), 0 * lon], [3, n], order=[2, 1]), wp)
        case ("north")
          allocate (a%r2(3, n + halo))
          a%r2(:, :n) = real(reshape([-cos(lon) * sin(lat), -sin(lon) * sin(lat), cos(lat)], &
            [3, n], order=[2, 1]), wp)
        case ("rdzw")
          allocate (a%r1, source=1 / (2 * dz(:, 1)))  ! ζ is no height here
        case ("zgrid")
          allocate (a%r2(nz + 1, n + halo))
          a%r2(1, :) = row("ground")
          a%r2(2:, :) = dz
          do k = 1, nz
            a%r2(k + 1, :n) = a%r2(k, :n) + dz(k, :n) - (a%r2(1, :n) + 64) / 8
          end do
        case ("landmask", "isltyp")
          allocate (a%i1, source=[nint(load_row(a%name)), spread(-huge(1), 1, halo)])
        case ("tslb", "smois", "sh2o")
          allocate (a%r2(layers, n + halo))
        case ("rucuten", "rvcuten")
          if (convection .and. convective_momentum) allocate (a%r2(nz, n + halo))
        case ("rthcuten", "rqvcuten")
          if (convection) allocate (a%r2(nz, n + halo))
        case ("rthblten", "rqvblten", "rublten", "rvblten")
          if (boundary_layer) allocate (a%r2(nz, n + halo))
        case default
          allocate (a%r2(nz, n + halo))
        end select
      end associate
    end do
    call set("exner", with_halo(load("exner")))
    call set("tslb", soil("t_so"))
    call set("smois", soil("w_so"))
    call set("sh2o", soil("liquid"))
  end subroutine allocate_pool

  subroutine swap(one, other)
    real(wp), intent(inout), pointer :: one(:, :), other(:, :)
    real(wp), pointer :: kept(:, :)

    kept => one
    one => other
    other => kept
  end subroutine swap

  subroutine physics()
    real(wp) :: moist_heating(nz, n + halo), drag(nz, n + halo), change(layers, n + halo)

    call set("rthblten", tendency("heat_turbulence"))
    call set("rthcuten", tendency("heat_convection"))
    call set("rthratenlw", tendency("heat_longwave"))
    call set("rthratensw", tendency("heat_shortwave"))
    call set("rqvblten", tendency("qv_turbulence"))
    call set("rqvcuten", tendency("qv_convection"))
    call set("rucuten", tendency("u_convection"))
    call set("rvcuten", tendency("v_convection"))
    drag = tendency("u_turbulence")
    if (.not. steady) drag(:, :n) = drag(:, :n) - u(:, :n) / 86400
    call set("rublten", drag)
    drag = tendency("v_turbulence")
    if (.not. steady) drag(:, :n) = drag(:, :n) - v(:, :n) / 86400
    call set("rvblten", drag)

    heating = tendency("heat_latent")
    drying = tendency("qv_latent")
    theta_m(:, :n) = theta(:, :n) * (1 + rvord * scalars(2, :, :n))
    moist_heating = heating
    moist_heating(:, :n) = heating(:, :n) * (1 + rvord * scalars(2, :, :n)) &
      + rvord * theta(:, :n) * drying(:, :n)
    call set("rt_diabatic_tend", moist_heating)

    change = soil("t_so_change")
    tslb(:, :n) = tslb(:, :n) + real(spin_up(step), wp) * change(:, :n)
    change = soil("w_so_change")
    smois(:, :n) = smois(:, :n) + real(spin_up(step), wp) * change(:, :n)
    sh2o(:, :n) = sh2o(:, :n) + real(spin_up(step), wp) * change(:, :n)
  end subroutine physics

  subroutine integrate()
    real(wp) :: h

    h = real(dt, wp)
    theta(:, :n) = theta(:, :n) + h * (own("rthblten") + own("rthcuten") + own("rthratenlw") &
      + own("rthratensw") + heating(:, :n))
    scalars(2, :, :n) = scalars(2, :, :n) + h * (own("rqvblten") + own("rqvcuten") + drying(:, :n))
    u(:, :n) = u(:, :n) + h * (own("rublten") + own("rucuten"))
    v(:, :n) = v(:, :n) + h * (own("rvblten") + own("rvcuten"))
  end subroutine integrate

  function pool(name)
    character(*), intent(in) :: name
    real(wp), pointer :: pool(:, :)

    pool => ampt_arrays(findloc(ampt_arrays%name == name, .true., dim=1))%r2
  end function pool

  subroutine set(name, values)
    character(*), intent(in) :: name
    real(wp), intent(in) :: values(:, :)
    real(wp), pointer :: array(:, :)

    array => pool(name)
    if (associated(array)) array = values
  end subroutine set

  function own(name)
    character(*), intent(in) :: name
    real(wp) :: own(nz, n)
    real(wp), pointer :: array(:, :)

    array => pool(name)
    own = 0
    if (.not. associated(array)) return
    own = array(:, :n)
    if (any(transfer(array, [0_int8]) /= transfer(with_halo(real(own, real64)), [0_int8]))) then
      error stop "halo written"
    end if
  end function own

  function tendency(name)
    character(*), intent(in) :: name
    real(wp) :: tendency(nz, n + halo)

    tendency = with_halo(spin_up(step) * load(name))
  end function tendency

  function soil(name)
    character(*), intent(in) :: name
    real(wp) :: soil(layers, n + halo), column(nz, n + halo)

    column = with_halo(load(name))
    soil = column(:layers, :)
  end function soil

  subroutine store_soil(name, array)
    character(*), intent(in) :: name
    real(wp), intent(in) :: array(:, :)
    real(real64) :: columns(nz, n)

    columns = load(name)
    columns(:layers, :) = array(:, :n)
    call store(name, columns)
  end subroutine store_soil

  ! Arithmetic on a halo cell ends the run.
  function with_halo(own) result(array)
    real(real64), intent(in) :: own(:, :)
    real(wp) :: array(nz, n + halo)

    array = ieee_value(0.0_wp, ieee_signaling_nan)
    array(:, :n) = real(own, wp)
  end function with_halo

  function row(name)
    character(*), intent(in) :: name
    real(wp) :: row(n + halo)

    row = ieee_value(0.0_wp, ieee_signaling_nan)
    row(:n) = real(load_row(name), wp)
  end function row

end program like_mpas
