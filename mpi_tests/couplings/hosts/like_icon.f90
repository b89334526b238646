! A host with ICON's arrays and its order of physics: (nproma, level, block), downward. The first
! block begins with boundary rows, and the last has no work. `qv` has two time levels.
! With the argument `no-drag`, the winds' drag is neither computed nor offered.
program like_icon
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use ampt_icon, only: ampt_icon_after_microphysics, ampt_icon_before_microphysics, &
    ampt_icon_before_physics, ampt_icon_finish, ampt_icon_options, ampt_icon_save, &
    ampt_icon_start, icon_array, names
  use column_files, only: dates, dt, first_step, last_step, load, n => owned_cells, nz, &
    open_case, spin_up, store
  use mpi, only: mpi_comm_world, mpi_finalize
  implicit none

  integer, parameter :: nproma = 16, boundary = 5
  real(wp), parameter :: unused = 1.0e200_wp  ! in cells that are not this rank's to touch
  type(icon_array) :: icon(size(names))
  real(wp), allocatable, target :: memory(:, :, :, :), other_qv(:, :, :)
  real(wp), allocatable, dimension(:, :, :) :: u, v, hhl, lon, lat, area, dz
  real(wp), pointer, dimension(:, :, :) :: temp, qv, spare_qv, swap
  logical, allocatable :: own(:, :, :)
  character(:), allocatable :: fault
  character(200) :: options
  integer :: blocks, step, i, k, b, unit, error

  call open_case()
  open (newunit=unit, file="options.txt", action="read")
  read (unit, "(a)") options
  close (unit)
  call ampt_icon_options(trim(options), fault)
  if (fault /= "") then
    print "(a)", fault
    error stop
  end if

  blocks = (boundary + n) / nproma + 2
  own = blocked(load("area")) < unused
  allocate (memory(nproma, nz, blocks, size(names)), other_qv(nproma, nz, blocks), source=unused)
  do i = 1, size(names)
    icon(i)%at => memory(:, :, :, i)
  end do
  temp => variable("temp")
  qv => variable("qv")
  spare_qv => other_qv
  temp = blocked(load("heat"))
  qv = blocked(load("qv"))
  u = blocked(load("u"))
  v = blocked(load("v"))
  call set("rho", blocked(load("rho")))
  call set("pres", blocked(load("p")))

  lon = blocked(load("lon"))
  lat = blocked(load("lat"))
  area = blocked(load("area"))
  dz = blocked(load("thickness"))
  allocate (hhl(nproma, nz + 1, blocks), source=0.0_wp)
  do k = nz, 1, -1
    hhl(:, k, :) = hhl(:, k + 1, :) + dz(:, k, :)
  end do
  call ampt_icon_start(mpi_comm_world, dates(0), dates(first_step), dt, &
    [(merge(boundary + 1, 1, b == 1), b=1, blocks)], &
    [(max(0, min(nproma, boundary + n - nproma * (b - 1))), b=1, blocks)], &
    lon(:, 1, :), lat(:, 1, :), area(:, 1, :), hhl(boundary + 1, :, 1), hhl)

  ! ICON's first call of the physics is no step.
  call ampt_icon_before_microphysics(icon)
  call ampt_icon_after_microphysics(icon)
  do step = first_step, last_step
    call swap_time_levels()
    call physics()
  end do
  call ampt_icon_save(dates(last_step + 1))
  call ampt_icon_finish()

  if (any(.not. own .and. (temp < unused .or. qv < unused))) error stop "halo written"
  call store("heat", unblocked(temp))
  call store("u", unblocked(u))
  call store("v", unblocked(v))
  call store("qv", unblocked(qv))
  call mpi_finalize(error)

contains

  subroutine physics()
    real(wp), dimension(nproma, nz, blocks) :: slow_heat, slow_u, slow_v

    call set("ddt_temp_turb", 717.6_wp / 1004.64_wp * tendency("heat_turbulence"))
    call set("ddt_temp_radlw", tendency("heat_longwave"))
    call set("ddt_temp_radsw", tendency("heat_shortwave"))
    call set("ddt_temp_pconv", 0.75_wp * tendency("heat_convection"))
    call set("ddt_temp_clcov", 0.25_wp * tendency("heat_convection"))
    call set("ddt_qv_turb", tendency("qv_turbulence"))
    call set("ddt_qv_conv", tendency("qv_convection") * blocked(load("rho")))
    call set("ddt_u_turb", tendency("u_turbulence") - u / 86400)
    call set("ddt_v_turb", tendency("v_turbulence") - v / 86400)
    call share_out("u", slow_u)
    call share_out("v", slow_v)
    slow_heat = tendency("heat_longwave") + tendency("heat_shortwave") + tendency("heat_convection")

    ! Two thirds of the latent heating come from the adjustment, and the rest from microphysics.
    temp = temp + dt * slow_heat
    call ampt_icon_before_physics(dates(step + 1), icon)
    qv = qv + dt * (tendency("qv_convection") + tendency("qv_latent") * 2 / 3)
    temp = temp + dt * tendency("heat_latent") * 2 / 3
    qv = qv + dt * tendency("qv_turbulence")
    temp = temp + dt * tendency("heat_turbulence")
    call ampt_icon_before_microphysics(icon)
    qv = qv + dt * tendency("qv_latent") / 3
    temp = temp + dt * tendency("heat_latent") / 3
    call ampt_icon_after_microphysics(icon)
    u = u + dt * (variable("ddt_u_turb") + slow_u)
    v = v + dt * (variable("ddt_v_turb") + slow_v)
  end subroutine physics

  subroutine share_out(wind, total)
    character(*), intent(in) :: wind
    real(wp), intent(out) :: total(:, :, :)

    total = tendency(wind // "_convection")
    if (command_argument_count() > 0) then
      call set("ddt_" // wind // "_pconv", total)
      nullify (icon(place("ddt_" // wind // "_sso"))%at, icon(place("ddt_" // wind // "_gwd"))%at)
    else
      call set("ddt_" // wind // "_pconv", 0.5_wp * total)
      call set("ddt_" // wind // "_sso", 0.375_wp * total)
      call set("ddt_" // wind // "_gwd", 0.125_wp * total)
    end if
  end subroutine share_out

  subroutine swap_time_levels()
    spare_qv = qv
    qv = unused
    swap => qv
    qv => spare_qv
    spare_qv => swap
    icon(place("qv"))%at => qv
  end subroutine swap_time_levels

  integer function place(name)
    character(*), intent(in) :: name

    place = maxloc(merge(1, 0, names == name), dim=1)
  end function place

  function variable(name)
    character(*), intent(in) :: name
    real(wp), pointer :: variable(:, :, :)

    variable => icon(place(name))%at
  end function variable

  subroutine set(name, values)
    character(*), intent(in) :: name
    real(wp), intent(in) :: values(:, :, :)

    icon(place(name))%at = merge(values, unused, own)
  end subroutine set

  function tendency(name)
    character(*), intent(in) :: name
    real(wp) :: tendency(nproma, nz, blocks)

    tendency = merge(spin_up(step) * blocked(load(name)), 0.0_wp, own)
  end function tendency

  function blocked(columns) result(array)
    real(wp), intent(in) :: columns(:, :)
    real(wp) :: array(nproma, nz, blocks)
    integer :: cell, at

    array = unused
    do cell = 1, n
      at = boundary + cell - 1
      array(mod(at, nproma) + 1, :, at / nproma + 1) = columns(nz:1:-1, cell)
    end do
  end function blocked

  function unblocked(array) result(columns)
    real(wp), intent(in) :: array(:, :, :)
    real(wp) :: columns(nz, n)
    integer :: cell, at

    do cell = 1, n
      at = boundary + cell - 1
      columns(nz:1:-1, cell) = array(mod(at, nproma) + 1, :, at / nproma + 1)
    end do
  end function unblocked

end program like_icon
