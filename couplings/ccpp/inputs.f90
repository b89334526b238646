!> A CCPP host's namelist, dates and columns, in ampt's terms.
module ampt_ccpp_inputs
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt, only: ampt_columns
  use machine, only: kind_phys
  implicit none
  private

  public :: stochastic_options, read_options, joined, iso_date, is_date, to_milliseconds
  public :: columns, standard_heights

  !> The namelist's group &stochastic, since CCPP knows of no members.
  type :: stochastic_options
    integer :: member = -1
    logical :: sppt_latent_heat = .false.
    logical :: perturb_nest = .true.
  end type stochastic_options

contains

  !> From the namelist's `lines`, or from the file at `path` if there are none.
  subroutine read_options(lines, path, options, errmsg, errflg)
    character(*), intent(in) :: lines(:), path
    type(stochastic_options), intent(out) :: options
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    integer :: member, status, unit
    logical :: sppt_latent_heat, perturb_nest
    character(200) :: message
    namelist /stochastic/ member, sppt_latent_heat, perturb_nest

    member = options%member
    sppt_latent_heat = options%sppt_latent_heat
    perturb_nest = options%perturb_nest
    if (size(lines) > 0) then
      read (lines, nml=stochastic, iostat=status, iomsg=message)
    else
      open (newunit=unit, file=path, action="read", status="old", iostat=status, iomsg=message)
      if (status == 0) then
        read (unit, nml=stochastic, iostat=status, iomsg=message)
        close (unit)
      end if
    end if
    options = stochastic_options(member, sppt_latent_heat, perturb_nest)

    errmsg = ""
    if (status > 0 .or. (status < 0 .and. member >= 0)) then
      errmsg = "ampt: the namelist's &stochastic: " // message
    else if (member < 0 .and. perturb_nest) then
      errmsg = "ampt: each domain's namelist needs a group such as &stochastic member = 1 /"
    end if
    errflg = merge(0, 1, errmsg == "")
  end subroutine read_options

  pure function joined(lines) result(text)
    character(*), intent(in) :: lines(:)
    character(:), allocatable :: text
    integer :: i

    text = ""
    do i = 1, size(lines)
      text = text // trim(lines(i)) // new_line("a")
    end do
  end function joined

  !> A date is as from `date_and_time`: year, month, day, zone, hour, minute, second, millisecond.
  pure logical function is_date(date)
    integer, intent(in) :: date(:)

    is_date = all(date([1, 2, 3, 5, 6, 7, 8]) >= [0, 1, 1, 0, 0, 0, 0]) .and. &
      all(date([1, 2, 3, 5, 6, 7, 8]) <= [9999, 12, 31, 23, 59, 59, 999])
  end function is_date

  !> Such as 2024-02-29T18:00:00.000.
  pure character(23) function iso_date(date)
    integer, intent(in) :: date(:)

    write (iso_date, "(i4.4, 2('-', i2.2), 'T', i2.2, 2(':', i2.2), '.', i3.3)") date(:3), date(5:8)
  end function iso_date

  !> The time that is foreseen for the next step then has the bits of the one that its date gives.
  pure real(real64) function to_milliseconds(seconds)
    real(real64), intent(in) :: seconds

    to_milliseconds = anint(1000 * seconds) / 1000
  end function to_milliseconds

  !> From radians. In single precision a pole's latitude rounds to more than 90 degrees.
  type(ampt_columns) function columns(heights, lon, lat, area)
    real(real64), intent(in) :: heights(:)
    real(kind_phys), intent(in) :: lon(:), lat(:), area(:)
    real(real64), parameter :: degrees = 180 / acos(-1.0_real64), rounding = 1.0e-4_real64
    real(real64) :: north(size(lat))

    north = degrees * lat
    where (abs(abs(north) - 90) < rounding) north = sign(90.0_real64, north)
    columns = ampt_columns(heights, area=real(area, real64), lon=degrees * lon, lat=north)
  end function columns

  !> The layers' heights over the sea in a standard atmosphere, which is isothermal above 11 km.
  !> They keep the order of the interfaces, whose pressure is ak + bk * that at the surface.
  pure function standard_heights(ak, bk) result(heights)
    real(kind_phys), intent(in) :: ak(:), bk(:)
    real(real64) :: heights(size(ak) - 1), faces(size(ak)), p(size(ak) - 1)
    real(real64), parameter :: sea_level = 101325, tropopause = 22632, least = 1.0e-20_real64  ! Pa

    faces = ak + sea_level * bk
    p = max((faces(:size(p)) + faces(2:)) / 2, least)
    heights = 44330.8_real64 * (1 - (max(p, tropopause) / sea_level)**0.190263_real64) + &
      6341.6_real64 * log(tropopause / min(p, tropopause))
  end function standard_heights

end module ampt_ccpp_inputs
