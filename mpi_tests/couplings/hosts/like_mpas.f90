! A host with MPAS's arrays: (level, cell), plain `real`, halo cells last, and water species first.
! With the argument `no-momentum`, convection has no tendencies for the winds. With `no-pbl` there
! is no boundary layer, and with `no-noah` the soil's tables are empty.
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
  real(wp) :: wltsmc(2) = [0.125_wp, 0.1875_wp], refsmc(2) = [0.25_wp, 0.375_wp]
  real(wp), allocatable, dimension(:, :) :: theta, u, v, theta_m, heating, drying, dz
  real(wp), pointer, dimension(:, :) :: tslb, smois, sh2o
  real(wp), allocatable :: scalars(:, :, :)
  character(20) :: variant
  integer :: step, error

  call open_case()
  call get_command_argument(1, variant)
  if (variant == "no-noah") refsmc = 0
  theta = with_halo(load("heat"))
  u = with_halo(load("u"))
  v = with_halo(load("v"))
  allocate (scalars(3, nz, n + halo), source=0.0_wp)
  scalars(2, :, :) = with_halo(load("qv"))
  allocate (theta_m, source=theta)
  call allocate_pool()

  call ampt_mpas_start(mpi_comm_world, dates(0), dates(first_step), real(first_step * dt, wp), &
    real(dt, wp), wltsmc, refsmc)
  do step = first_step, last_step
    call physics()
    call ampt_mpas_step(theta_m, scalars(2, :, :), with_halo(load("rho") / 2))
    call integrate()
  end do
  call ampt_mpas_save(dates(last_step + 1))
  call ampt_mpas_finish()

  call store("heat", real(theta(:, :n), real64))
  call store("u", real(u(:, :n), real64))
  call store("v", real(v(:, :n), real64))
  call store("qv", real(scalars(2, :, :n), real64))
  call store_soil("t_so", tslb)
  call store_soil("w_so", smois)
  call store_soil("liquid", sh2o)
  call mpi_finalize(error)

contains

  subroutine allocate_pool()
    integer :: i, k

    allocate (ampt_cells, source=n)
    dz = with_halo(load("thickness"))
    do i = 1, size(ampt_arrays)
      associate (a => ampt_arrays(i))
        select case (a%name)
        case ("lonCell", "latCell", "areaCell")
          allocate (a%r1, source=row(a%name(:index(a%name, "Cell") - 1)))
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
          if (variant /= "no-momentum") allocate (a%r2(nz, n + halo))
        case default
          if (variant /= "no-pbl") allocate (a%r2(nz, n + halo))
        end select
      end associate
    end do
    call set("exner", with_halo(load("exner")))
    call set("tslb", soil("t_so"))
    call set("smois", soil("w_so"))
    call set("sh2o", soil("liquid"))
    tslb => pool("tslb")
    smois => pool("smois")
    sh2o => pool("sh2o")
  end subroutine allocate_pool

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
    drag(:, :n) = drag(:, :n) - u(:, :n) / 86400
    call set("rublten", drag)
    drag = tendency("v_turbulence")
    drag(:, :n) = drag(:, :n) - v(:, :n) / 86400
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
