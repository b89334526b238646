! Gives f90wrap plain arrays, since it skips pointer arguments. Each routine goes straight to ampt.
module shim
  use, intrinsic :: iso_c_binding, only: c_bool
  use, intrinsic :: iso_fortran_env, only: int64, real32, real64
  use ampt, only: ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, ampt_perturber, &
    ampt_save, ampt_step
  implicit none
  private

  public :: init, step, step_soil, step_badly, get, save_restart, finalize

  type(ampt_perturber) :: pert

contains

  ! `kinds` holds the bits of the levels and of the soil's thicknesses.
  subroutine init(path, nx, ny, levels, thickness, kinds, comm, restart, stat, errmsg)
    character(*), intent(in) :: path, restart
    integer, intent(in) :: nx, ny, kinds, comm
    real(real64), intent(in) :: levels(:), thickness(:)
    integer, intent(out) :: stat
    character(400), intent(out) :: errmsg
    type(ampt_grid) :: grid

    select case (kinds)
    case (6464)
      grid = ampt_grid(nx, ny, 7000.0_real64, 9000.0_real32, levels, soil_thickness=thickness)
    case (6432)
      grid = ampt_grid(nx, ny, 7000, 9000_int64, levels, soil_thickness=real(thickness, real32))
    case (3264)
      grid = ampt_grid(nx, ny, 7000, 9000, real(levels, real32), soil_thickness=thickness)
    case (3232)
      grid = ampt_grid(nx, ny, 7000, 9000, real(levels, real32), &
        soil_thickness=real(thickness, real32))
    case default
      continue
    end select
    call ampt_init(pert, path // "   ", grid, comm, 3, "2014020100  ", restart, stat, errmsg)
  end subroutine init

  ! Passes both fields without their outermost points, and `u` backwards along x.
  subroutine step(time, t, t_tend, u, u_tend, stat, errmsg)
    real(real64), intent(in) :: time
    real(real64), intent(inout), target :: t(:, :, :)
    real(real32), intent(inout), target :: u(:, :, :)
    real(real32), intent(in), target :: t_tend(:, :, :)
    real(real64), intent(in), target :: u_tend(:, :, :)
    integer, intent(out) :: stat
    character(400), intent(out) :: errmsg

    call ampt_step(pert, time, 500.0_real32, [ &
      ampt_field("T   ", t(2:size(t, 1) - 1, 2:size(t, 2) - 1, :)), ampt_field("t_tend", t_tend), &
      ampt_field("u", u(size(u, 1) - 1:2:-1, 2:size(u, 2) - 1, :)), ampt_field("u_tend", u_tend)], &
      stat, errmsg)
  end subroutine step

  subroutine step_soil(mask_type, t_so, t_so_tend, fraction, stat, errmsg)
    character(*), intent(in) :: mask_type
    real(real64), intent(inout), target :: t_so(:, :, :)
    real(real64), intent(in), target :: t_so_tend(:, :, :), fraction(:, :)
    integer, intent(out) :: stat
    character(400), intent(out) :: errmsg
    logical, target :: default_logical(size(t_so, 1), size(t_so, 2))
    logical(c_bool), target :: small_logical(size(t_so, 1), size(t_so, 2))
    integer, target :: default_integer(size(t_so, 1), size(t_so, 2))
    integer(int64), target :: long_integer(size(t_so, 1), size(t_so, 2))
    real(real32), target :: short_real(size(t_so, 1), size(t_so, 2))
    type(ampt_field) :: land

    default_logical = fraction >= 0.5_real64
    small_logical = logical(default_logical, c_bool)
    default_integer = merge(1, 0, default_logical)
    long_integer = default_integer
    short_real = real(fraction, real32)
    select case (mask_type)
    case ("logical")
      land = ampt_field("land", default_logical)
    case ("c_bool")
      land = ampt_field("land", small_logical)
    case ("int32")
      land = ampt_field("land", default_integer)
    case ("int64")
      land = ampt_field("land", long_integer)
    case ("real32")
      land = ampt_field("land", short_real)
    case default
      land = ampt_field("land", fraction)
    end select
    call ampt_step(pert, 0, 500, [ampt_field("t_so", t_so), ampt_field("t_so_tend", t_so_tend), &
      land], stat, errmsg)
  end subroutine step_soil

  subroutine step_badly(mistake, t, stat, errmsg)
    character(*), intent(in) :: mistake
    real(real64), intent(inout), target :: t(:, :, :)
    integer, intent(out) :: stat
    character(400), intent(out) :: errmsg
    real(real64), pointer :: nothing(:, :, :)
    real(real64), target :: other(size(t, 1), size(t, 2), size(t, 3), 3)
    type(ampt_field) :: fields(4), unset

    nothing => null()
    other = 1
    fields = [ampt_field("t", t), ampt_field("t_tend", other(:, :, :, 1)), &
      ampt_field("u", other(:, :, :, 2)), ampt_field("u_tend", other(:, :, :, 3))]
    select case (mistake)
    case ("null pointer")
      fields(3) = ampt_field("u", nothing)
    case ("unset element")
      fields(3) = unset
    case ("long axes")
      fields(3) = ampt_field("u", other(:, :, :, 2), axes="xyz         z")
    case ("long name")
      fields(3) = ampt_field("u" // repeat(" ", 200) // "x", other(:, :, :, 2))
    case ("one array twice")
      fields(3) = ampt_field("u", t)
    case ("short errmsg")
      errmsg = ""
      call ampt_step(pert, 0, -1, fields, stat, errmsg(:9))
      return
    case default
      call ampt_step(pert, "noon", 500, fields, stat, errmsg)
      return
    end select
    call ampt_step(pert, 0, 500, fields, stat, errmsg)
  end subroutine step_badly

  subroutine get(name, values, stat, errmsg)
    character(*), intent(in) :: name
    real(real32), intent(inout), target :: values(:, :, :)
    integer, intent(out) :: stat
    character(400), intent(out) :: errmsg

    call ampt_get(pert, ampt_field(name, values, axes="zxy"), stat, errmsg)
  end subroutine get

  subroutine save_restart(path, stat, errmsg)
    character(*), intent(in) :: path
    integer, intent(out) :: stat
    character(400), intent(out) :: errmsg

    call ampt_save(pert, path, stat, errmsg)
  end subroutine save_restart

  subroutine finalize(stat, errmsg)
    integer, intent(out) :: stat
    character(400), intent(out) :: errmsg

    call ampt_finalize(pert, stat, errmsg)
  end subroutine finalize

end module shim
