!> A model's dates, and the names of restart files that follow from them.
!> A date is 2014-09-10T12:00:00, with any letters between its numbers, and any decimals after them.
module ampt_coupled_dates
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private

  public :: seconds_between, restart_name

contains

  !> In the Gregorian calendar.
  pure real(real64) function seconds_between(earlier, later)
    character(*), intent(in) :: earlier, later
    real(real64) :: day(2), second(2)

    call split_date(earlier, day(1), second(1))
    call split_date(later, day(2), second(2))
    seconds_between = 86400 * (day(2) - day(1)) + (second(2) - second(1))
  end function seconds_between

  !> Each model names ampt's files like its own. `template` may hold:
  !>   <date>     2014-09-10_12.00.00, as the model spells it but for the colons
  !>   <compact>  20140910T120000
  !>   <seconds>  43200
  !>   <domain>   02
  pure function restart_name(template, date, seconds, domain) result(name)
    character(*), intent(in) :: template
    character(*), intent(in), optional :: date
    real(real64), intent(in), optional :: seconds
    integer, intent(in), optional :: domain
    character(:), allocatable :: name, d
    character(24) :: number

    name = template
    if (present(date)) then
      d = trim(adjustl(date))
      name = replaced(name, "<date>", replaced(d, ":", "."))
      d = d // repeat(" ", 19)
      name = replaced(name, "<compact>", &
        d(1:4) // d(6:7) // d(9:10) // "T" // d(12:13) // d(15:16) // d(18:19))
    end if
    if (present(seconds)) then
      write (number, "(i0)") nint(seconds, int64)
      name = replaced(name, "<seconds>", trim(number))
    end if
    if (present(domain)) then
      write (number, "(i0.2)") domain
      name = replaced(name, "<domain>", trim(number))
    end if
  end function restart_name

  pure subroutine split_date(date, day_number, second_of_day)
    character(*), intent(in) :: date
    real(real64), intent(out) :: day_number, second_of_day
    character(23) :: padded
    integer :: year, month, day, hour, minute
    real(real64) :: second

    padded = adjustl(date)
    read (padded, "(i4, 4(1x, i2), 1x, f6.0)") year, month, day, hour, minute, second
    ! Years are counted from March, so that a leap day comes last, and from 400 years earlier, so
    ! that the year 0 of an idealised run is not negative.
    year = year + merge(399, 400, month < 3)
    month = modulo(month - 3, 12)
    day_number = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day
    second_of_day = 3600 * hour + 60 * minute + second
  end subroutine split_date

  pure recursive function replaced(text, old, new) result(changed)
    character(*), intent(in) :: text, old, new
    character(:), allocatable :: changed
    integer :: at

    at = index(text, old)
    changed = text
    if (at > 0) changed = text(:at - 1) // new // replaced(text(at + len(old):), old, new)
  end function replaced

end module ampt_coupled_dates
