!> The namelist &demo, read from a file and from name=value arguments.
module demo_config
  use demo_constants, only: wp
  use demo_parallel, only: require
  implicit none (type, external)
  private
  public :: read_config, steps_in

  integer, parameter :: path_length = 4096

  integer, protected, public :: nx = 172, ny = 132, nz = 50, member = 0
  real(wp), protected, public :: dx = 2200.0_wp, dt = 20.0_wp
  real(wp), protected, public :: hours = 24.0_wp, output_hours = 1.0_wp
  real(wp), protected, public :: wind_speed = 10.0_wp, wind_direction = 235.0_wp
  real(wp), protected, public :: relative_humidity = 0.8_wp
  character(len=32), protected, public :: start_date = "2014020100"
  character(len=64), protected, public :: ampt_output(8) = ""
  character(len=path_length), protected, public :: settings = "INPUT_AMPT", output = "forecast.nc"
  character(len=path_length), protected, public :: restart_in = "", restart_out = ""

  !> The start, in days since 1 January, 00 UTC.
  real(wp), protected, public :: start_day

  namelist /demo/ nx, ny, nz, dx, dt, hours, output_hours, wind_speed, wind_direction, &
    relative_humidity, start_date, member, settings, output, ampt_output, restart_in, restart_out

contains

  subroutine read_config()
    character(len=path_length) :: argument
    logical :: is_file
    integer :: n

    call require(command_argument_count() > 0, "usage: ampt_demo_model [NAMELIST] [name=value ...]")
    do n = 1, command_argument_count()
      call get_command_argument(n, argument)
      inquire (file=argument, exist=is_file)
      if (n == 1 .and. (is_file .or. index(argument, "=") == 0)) then
        call read_file(trim(argument))
      else
        call read_argument(argument(:index(argument, "=") - 1), &
                           trim(argument(index(argument, "=") + 1:)))
      end if
    end do
    call check_values()
    call read_date()
  end subroutine read_config

  subroutine read_file(path)
    character(len=*), intent(in) :: path
    character(len=256) :: message
    character(len=2*path_length) :: line
    integer :: unit, copy, status

    settings = path
    open (newunit=unit, file=path, status="old", action="read", iostat=status, iomsg=message)
    call require(status == 0, trim(message)//". Usage: ampt_demo_model [NAMELIST] [name=value ...]")
    ! The namelist reader fails on a last line that has no end, so it is given a copy.
    open (newunit=copy, status="scratch", action="readwrite")
    do
      read (unit, "(a)", iostat=status) line
      if (status /= 0) exit
      write (copy, "(a)") trim(line)
    end do
    close (unit)
    rewind (copy)
    read (copy, nml=demo, iostat=status, iomsg=message)
    if (status < 0) message = "the group is missing, has a bad value, or lacks its closing /"
    call require(status == 0, path//": &demo: "//trim(message))
    close (copy)
  end subroutine read_file

  subroutine read_argument(name, text)
    character(len=*), intent(in) :: name, text
    character(len=:), allocatable :: group
    character(len=256) :: message
    integer :: status, comma, n

    call require(name /= "", "'"//text//"' is not of the form name=value")
    select case (name)
    case ("settings")
      settings = text
    case ("output")
      output = text
    case ("restart_in")
      restart_in = text
    case ("restart_out")
      restart_out = text
    case ("start_date")
      start_date = text
    case ("ampt_output")
      group = text//","
      do n = 1, size(ampt_output)
        comma = index(group, ",")
        ampt_output(n) = group(:comma - 1)
        group = group(comma + 1:)
      end do
      call require(group == "", "ampt_output takes at most 8 names")
    case default
      group = "&demo "//name//"=, /"
      read (group, nml=demo, iostat=status)
      call require(status == 0, "there is no setting '"//name//"'")
      group = "&demo "//name//"="//text//" /"
      read (group, nml=demo, iostat=status, iomsg=message)
      ! The namelist reader takes a comma or a slash for the end of a value, and drops the rest.
      call require(status == 0 .and. scan(text, "0123456789") > 0 &
                   .and. verify(text, "0123456789+-.eEdD") == 0, &
                   "'"//text//"' is not a valid number for "//name)
    end select
  end subroutine read_argument

  subroutine check_values()
    logical :: output_exists

    call require(min(nx, ny) >= 8, "nx and ny must be at least 8")
    call require(nz >= 8 .and. nz <= 50, "nz must be between 8 and 50")
    call require(dx >= 1e3_wp .and. dx <= 1e5_wp, "dx must be between 1e3 and 100e3 metres")
    call require(dt > 0 .and. dt <= min(dx/100, 180.0_wp), &
                 "dt must be positive, and for stability at most dx / (100 m/s) and 180 s")
    call require(whole_steps(hours), "hours must be a positive whole number of steps dt")
    call require(whole_steps(output_hours), &
                 "output_hours must be a positive whole number of steps dt")
    call require(wind_speed >= 0 .and. wind_speed <= 15, "wind_speed must be between 0 and 15 m/s")
    call require(abs(wind_direction) <= 360, "wind_direction must be between -360 and 360 degrees")
    call require(relative_humidity >= 0 .and. relative_humidity <= 1, &
                 "relative_humidity must be between 0 and 1")
    call require(member >= 0, "member must be 0 or more")
    call require(restart_out == "" .or. restart_out /= restart_in, &
                 "restart_out must differ from restart_in, so that a failed run can be repeated")
    call require(output /= settings .and. output /= trim(restart_in)//".nc" &
                 .and. output /= trim(restart_out)//".nc", &
                 "output must differ from the settings and restart files")
    inquire (file=output, exist=output_exists)
    call require(restart_in == "" .or. .not. output_exists, "a restarted run would overwrite " &
                 //trim(output)//", which may hold the earlier hours. Choose another output.")
  end subroutine check_values

  subroutine read_date()
    integer :: days(12), year, month, day, hour
    logical :: valid

    days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    call require(len_trim(start_date) == 10 .and. verify(start_date(:10), "0123456789") == 0, &
                 "start_date '"//trim(start_date)//"' is not of the form YYYYMMDDHH")
    read (start_date, "(i4, 3i2)") year, month, day, hour
    if (mod(year, 4) == 0 .and. (mod(year, 100) /= 0 .or. mod(year, 400) == 0)) days(2) = 29
    valid = month >= 1 .and. month <= 12 .and. day >= 1 .and. hour < 24
    if (valid) valid = day <= days(month)
    call require(valid, "start_date '"//trim(start_date)//"' is not in the calendar")
    start_day = sum(days(:month - 1)) + day - 1 + hour/24.0_wp
  end subroutine read_date

  pure integer function steps_in(span)
    real(wp), intent(in) :: span  !< hours

    steps_in = nint(span*3600/dt)
  end function steps_in

  pure logical function whole_steps(span)
    real(wp), intent(in) :: span  !< hours

    whole_steps = span*3600/dt > 0.5_wp .and. span*3600/dt < huge(1)
    if (whole_steps) whole_steps = abs(steps_in(span) - span*3600/dt) < 0.01_wp
  end function whole_steps

end module demo_config
