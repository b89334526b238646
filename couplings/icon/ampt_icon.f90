!> ampt in ICON's NWP physics, on plain arrays. ampt_comin.f90 gets them from ICON and calls this.
!>
!> Arrays are (nproma, level, block), downward. Dates are ICON's: 2014-09-10T12:00:00.000.
!> No call passes `stat`, so an error of ampt ends the job.
module ampt_icon
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use ampt, only: ampt_columns, ampt_field, ampt_finalize, ampt_init, ampt_needs, &
    ampt_perturber, ampt_save, ampt_step
  implicit none
  private

  public :: icon_array, names, ampt_icon_options, ampt_icon_start, ampt_icon_before_physics
  public :: ampt_icon_before_microphysics, ampt_icon_after_microphysics
  public :: ampt_icon_save, ampt_icon_finish, written, required

  !> One of ICON's variables. A step takes one for each of `names`, in that order.
  type :: icon_array
    real(wp), pointer :: at(:, :, :) => null()
  end type icon_array

  character(*), parameter :: names(*) = [character(14) :: &
    "temp", "qv", "ddt_u_turb", "ddt_v_turb", "rho", "pres", "ddt_qv_turb", "ddt_qv_conv", &
    "ddt_temp_turb", "ddt_temp_radsw", "ddt_temp_radlw", "ddt_u_pconv", "ddt_v_pconv", &
    "ddt_temp_pconv", "ddt_temp_clcov", "ddt_u_sso", "ddt_u_gwd", "ddt_v_sso", "ddt_v_gwd"]
  !> The first `written` are changed. Those after the first `required` may be absent.
  integer, parameter :: written = 4, required = 13
  integer, parameter :: temp = 1, qv = 2, u_turb = 3, v_turb = 4, rho = 5, pres = 6
  integer, parameter :: qv_turb = 7, qv_conv = 8, t_turb = 9
  integer, parameter :: t_parts(*) = [10, 11, 14, 15]
  integer, parameter :: u_parts(*) = [u_turb, 12, 16, 17], v_parts(*) = [v_turb, 13, 18, 19]

  ! ICON's physics heats at constant volume, but gives turbulence's tendency at constant pressure.
  real(wp), parameter :: latent_heat = 2.5008e6_wp, cv = 717.6_wp, cp = 1004.64_wp

  ! The plugin's options.
  integer :: member = -1
  character(256) :: settings = "INPUT_AMPT"
  logical :: sppt_latent_heat = .false.
  namelist /options/ member, settings, sppt_latent_heat

  type(ampt_perturber) :: perturber
  character(:), allocatable :: start_date
  real(wp) :: time, dt
  logical :: in_step = .false.         ! ICON also calls its physics before the first step
  logical :: follows_microphysics      ! whether this step needs latent heating
  integer, allocatable :: first(:), last(:)  ! of each block's cells, those that physics computes
  real(wp), allocatable, dimension(:, :, :) :: thickness, qv_before, temp_before, adjustment
  real(wp), allocatable, target, dimension(:, :, :) :: t_tend, u_tend, v_tend, qv_tend, layer_mass
  real(wp), allocatable, target, dimension(:, :, :) :: t_ampt_tend, qv_ampt_tend  ! with latent heat

contains

  !> Reads options such as "member=3, settings='INPUT_AMPT'". `fault` is empty if they are right.
  subroutine ampt_icon_options(text, fault)
    character(*), intent(in) :: text
    character(:), allocatable, intent(out) :: fault
    character(len(text) + 11) :: group
    character(200) :: message
    integer :: status

    group = "&options " // text // " /"
    read (group, nml=options, iostat=status, iomsg=message)
    fault = ""
    if (member < 0) fault = 'the options must name the member, as in options = "member=1"'
    if (status /= 0) fault = 'the options "' // text // '" cannot be read: ' // trim(message)
  end subroutine ampt_icon_options

  !> Starts at the date `now`. Coordinates are in radians. `vct_a` has the half levels' heights over
  !> the sea, and `hhl` those in each cell. A block without work has `last_cell` < `first_cell`.
  subroutine ampt_icon_start(comm, forecast_start, now, time_step, first_cell, last_cell, &
      clon, clat, area, vct_a, hhl)
    integer, intent(in) :: comm, first_cell(:), last_cell(:)
    character(*), intent(in) :: forecast_start, now
    real(wp), intent(in) :: time_step, clon(:, :), clat(:, :), area(:, :), vct_a(:), hhl(:, :, :)
    real(wp), parameter :: degrees = 180 / acos(-1.0_wp)
    logical :: owned(size(area, 1), size(area, 2)), saved
    real(wp), dimension(size(area, 1), size(area, 2)) :: lon, lat
    character(:), allocatable :: restart
    integer :: b, nz

    start_date = forecast_start(:19)
    dt = time_step
    first = first_cell
    last = last_cell
    nz = size(hhl, 2) - 1
    allocate (thickness(size(hhl, 1), nz, size(hhl, 3)), source=0.0_wp)
    allocate (qv_before, temp_before, adjustment, source=thickness)
    allocate (t_tend, u_tend, v_tend, qv_tend, layer_mass, source=thickness)
    allocate (t_ampt_tend, qv_ampt_tend, source=thickness)
    owned = .false.
    do b = 1, size(first)
      owned(first(b):last(b), b) = .true.
      thickness(first(b):last(b), :, b) = &
        hhl(first(b):last(b), :nz, b) - hhl(first(b):last(b), 2:, b)
    end do
    lon = degrees * merge(clon, 0.0_wp, owned)
    lat = degrees * merge(clat, 0.0_wp, owned)

    ! A member may branch from a run that had no ampt. Otherwise ampt refuses to go on without.
    restart = restart_path(now)
    inquire (file=restart, exist=saved)
    if (elapsed(now) <= 0 .or. .not. saved) restart = ""
    call ampt_init(perturber, settings, ampt_columns(levels=(vct_a(:nz) + vct_a(2:nz + 1)) / 2, &
      area=area, lon=lon, lat=lat, owned=owned), comm, member, start_date, restart)
  end subroutine ampt_icon_start

  !> ICON's clock already shows the step's end, `now`. Steps before the start date are left alone.
  subroutine ampt_icon_before_physics(now, icon)
    character(*), intent(in) :: now
    type(icon_array), intent(in) :: icon(:)

    time = elapsed(now) - dt
    in_step = time > -dt / 2
    if (.not. in_step) return
    time = max(time, 0.0_wp)
    follows_microphysics = any([needs("t_tend"), needs("qv_tend")])
    if (.not. sppt_latent_heat) then
      follows_microphysics = any([needs("t_ampt_tend"), needs("qv_ampt_tend")])
    end if
    if (follows_microphysics) qv_before(:, :, :) = icon(qv)%at
  end subroutine ampt_icon_before_physics

  !> The saturation adjustment that opens the physics has no entry point and leaves no tendency.
  !> It made the change of humidity that convection and turbulence do not account for.
  subroutine ampt_icon_before_microphysics(icon)
    type(icon_array), intent(in) :: icon(:)
    integer :: b

    if (.not. in_step) return
    if (.not. follows_microphysics) return
    call sum_humidity_tendency(qv_tend, icon)
    do b = 1, size(first)
      associate (i => first(b), j => last(b))
        adjustment(i:j, :, b) = &
          (icon(qv)%at(i:j, :, b) - qv_before(i:j, :, b)) / dt - qv_tend(i:j, :, b)
      end associate
    end do
    temp_before(:, :, :) = icon(temp)%at
  end subroutine ampt_icon_before_microphysics

  !> Perturbs `temp` and `qv`, from which ICON next derives its prognostic variables, and the
  !> turbulent tendencies of the winds, which it takes to the edges at the end of the physics.
  subroutine ampt_icon_after_microphysics(icon)
    type(icon_array), intent(in) :: icon(:)
    type(ampt_field) :: fields(12)
    integer :: b

    if (.not. in_step) return
    in_step = .false.
    fields = [ampt_field("t", icon(temp)%at, "xzy"), ampt_field("t_tend", t_tend, "xzy"), &
      ampt_field("qv", icon(qv)%at, "xzy"), ampt_field("qv_tend", qv_tend, "xzy"), &
      ampt_field("u_rate", icon(u_turb)%at, "xzy"), ampt_field("u_tend", u_tend, "xzy"), &
      ampt_field("v_rate", icon(v_turb)%at, "xzy"), ampt_field("v_tend", v_tend, "xzy"), &
      ampt_field("t_ampt_tend", t_ampt_tend, "xzy"), &
      ampt_field("qv_ampt_tend", qv_ampt_tend, "xzy"), &
      ampt_field("p", icon(pres)%at, "xzy"), ampt_field("layer_mass", layer_mass, "xzy")]

    if (needs("layer_mass")) then
      do b = 1, size(first)
        associate (i => first(b), j => last(b))
          layer_mass(i:j, :, b) = icon(rho)%at(i:j, :, b) * thickness(i:j, :, b)
        end associate
      end do
    end if
    if (needs("u_tend")) call set_sum(u_tend, icon(u_parts))
    if (needs("v_tend")) call set_sum(v_tend, icon(v_parts))
    call sum_heat("_ampt_tend", t_ampt_tend, qv_ampt_tend, icon, with_latent_heat=.true.)
    call sum_heat("_tend", t_tend, qv_tend, icon, with_latent_heat=sppt_latent_heat)
    call ampt_step(perturber, time, dt, fields)
  end subroutine ampt_icon_after_microphysics

  !> Writes ampt's restart file for the date `now`.
  subroutine ampt_icon_save(now)
    character(*), intent(in) :: now

    call ampt_save(perturber, restart_path(now))
  end subroutine ampt_icon_save

  subroutine ampt_icon_finish()
    call ampt_finalize(perturber)
  end subroutine ampt_icon_finish

  subroutine sum_heat(suffix, heating, moistening, icon, with_latent_heat)
    character(*), intent(in) :: suffix
    real(wp), intent(inout) :: heating(:, :, :), moistening(:, :, :)
    type(icon_array), intent(in) :: icon(:)
    logical, intent(in) :: with_latent_heat
    logical :: heat, humidity
    integer :: b

    heat = needs("t" // suffix)
    humidity = needs("qv" // suffix)
    if (heat) call set_sum(heating, icon(t_parts))
    if (humidity) call sum_humidity_tendency(moistening, icon)
    do b = 1, size(first)
      associate (i => first(b), j => last(b))
        if (heat) heating(i:j, :, b) = heating(i:j, :, b) + cp / cv * icon(t_turb)%at(i:j, :, b)
        if (.not. with_latent_heat) cycle
        if (heat) heating(i:j, :, b) = heating(i:j, :, b) &
          - latent_heat / cv * adjustment(i:j, :, b) &
          + (icon(temp)%at(i:j, :, b) - temp_before(i:j, :, b)) / dt
        if (humidity) moistening(i:j, :, b) = (icon(qv)%at(i:j, :, b) - qv_before(i:j, :, b)) / dt
      end associate
    end do
  end subroutine sum_heat

  !> Turbulence and convection, whose tendency ICON weights by density.
  subroutine sum_humidity_tendency(total, icon)
    real(wp), intent(inout) :: total(:, :, :)
    type(icon_array), intent(in) :: icon(:)
    integer :: b

    do b = 1, size(first)
      associate (i => first(b), j => last(b))
        total(i:j, :, b) = icon(qv_turb)%at(i:j, :, b) &
          + icon(qv_conv)%at(i:j, :, b) / icon(rho)%at(i:j, :, b)
      end associate
    end do
  end subroutine sum_humidity_tendency

  subroutine set_sum(total, parts)
    real(wp), intent(inout) :: total(:, :, :)
    type(icon_array), intent(in) :: parts(:)
    integer :: b, p

    do b = 1, size(first)
      associate (i => first(b), j => last(b))
        total(i:j, :, b) = 0
        do p = 1, size(parts)
          if (associated(parts(p)%at)) total(i:j, :, b) = total(i:j, :, b) + parts(p)%at(i:j, :, b)
        end do
      end associate
    end do
  end subroutine set_sum

  logical function needs(name)
    character(*), intent(in) :: name

    needs = ampt_needs(perturber, time, name)
  end function needs

  !> Seconds from the forecast's start to `date`, in the Gregorian calendar.
  real(wp) function elapsed(date)
    character(*), intent(in) :: date
    real(wp) :: day(2), second(2)

    call split_date(start_date, day(1), second(1))
    call split_date(date, day(2), second(2))
    elapsed = 86400 * (day(2) - day(1)) + (second(2) - second(1))
  end function elapsed

  subroutine split_date(date, day_number, second_of_day)
    character(*), intent(in) :: date
    real(wp), intent(out) :: day_number, second_of_day
    character(23) :: padded
    integer :: year, month, day, hour, minute
    real(wp) :: second

    padded = date
    read (padded, "(i4, 4(1x, i2), 1x, f6.0)") year, month, day, hour, minute, second
    ! Years are counted from March, so that a leap day comes last.
    if (month < 3) year = year - 1
    month = modulo(month - 3, 12)
    day_number = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day
    second_of_day = 3600 * hour + 60 * minute + second
  end subroutine split_date

  !> Like ICON's own: ampt_restart_20140910T120000Z.nc.
  function restart_path(date) result(path)
    character(*), intent(in) :: date
    character(:), allocatable :: path

    path = "ampt_restart_" // date(1:4) // date(6:7) // date(9:13) // date(15:16) // date(18:19) &
      // "Z.nc"
  end function restart_path

end module ampt_icon
