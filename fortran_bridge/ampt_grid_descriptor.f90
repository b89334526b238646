! A regular grid, and this rank's tile of it. Internal: hosts use the module `ampt`.
module ampt_grid_descriptor
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int, c_loc, c_null_char, c_sizeof
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use ampt_c_interface, only: c_grid
  use ampt_conversions, only: store_text, to_double, to_pair
  implicit none
  private

  public :: ampt_grid, grid_to_c

  type :: ampt_grid
    private
    type(c_grid) :: c
    real(c_double), allocatable :: levels(:), soil_thickness(:), origin(:)
    character(kind=c_char, len=8) :: periodic = c_null_char
  end type ampt_grid

  !> ampt_grid(nx, ny, dx, dy, levels [, x_first, x_last, y_first, y_last, soil_thickness,
  !>           periodic, origin])
  interface ampt_grid
    module procedure grid_64, grid_32, grid_64_soil_32, grid_32_soil_64
  end interface ampt_grid

contains

  function grid_64(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last, &
      soil_thickness, periodic, origin) result(grid)
    integer, intent(in) :: nx, ny
    class(*), intent(in) :: dx, dy
    real(real64), intent(in) :: levels(:)
    integer, intent(in), optional :: x_first, x_last, y_first, y_last
    real(real64), intent(in), optional :: soil_thickness(:)
    character(*), intent(in), optional :: periodic
    class(*), intent(in), optional :: origin(:)
    type(ampt_grid) :: grid

    grid%c%nx = int(nx, c_int)
    grid%c%ny = int(ny, c_int)
    grid%c%dx = to_double(dx)
    grid%c%dy = to_double(dy)
    grid%c%x_last = grid%c%nx
    grid%c%y_last = grid%c%ny
    grid%c%level_count = size(levels, kind=c_int)
    if (present(x_first)) grid%c%x_first = int(x_first, c_int)
    if (present(x_last)) grid%c%x_last = int(x_last, c_int)
    if (present(y_first)) grid%c%y_first = int(y_first, c_int)
    if (present(y_last)) grid%c%y_last = int(y_last, c_int)
    allocate (grid%levels(size(levels)), source=levels)
    if (present(soil_thickness)) call add_soil(grid, soil_thickness)
    if (present(periodic)) call store_text(periodic, grid%periodic)
    if (present(origin)) allocate (grid%origin(2), source=to_pair(origin))
  end function grid_64

  function grid_32(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last, &
      soil_thickness, periodic, origin) result(grid)
    integer, intent(in) :: nx, ny
    class(*), intent(in) :: dx, dy
    real(real32), intent(in) :: levels(:)
    integer, intent(in), optional :: x_first, x_last, y_first, y_last
    real(real32), intent(in), optional :: soil_thickness(:)
    character(*), intent(in), optional :: periodic
    class(*), intent(in), optional :: origin(:)
    type(ampt_grid) :: grid

    grid = grid_64(nx, ny, dx, dy, real(levels, real64), x_first, x_last, y_first, y_last)
    if (present(soil_thickness)) call add_soil(grid, real(soil_thickness, real64))
    if (present(periodic)) call store_text(periodic, grid%periodic)
    if (present(origin)) allocate (grid%origin(2), source=to_pair(origin))
  end function grid_32

  function grid_64_soil_32(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last, &
      soil_thickness, periodic, origin) result(grid)
    integer, intent(in) :: nx, ny
    class(*), intent(in) :: dx, dy
    real(real64), intent(in) :: levels(:)
    integer, intent(in), optional :: x_first, x_last, y_first, y_last
    real(real32), intent(in) :: soil_thickness(:)
    character(*), intent(in), optional :: periodic
    class(*), intent(in), optional :: origin(:)
    type(ampt_grid) :: grid

    grid = grid_64(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last)
    call add_soil(grid, real(soil_thickness, real64))
    if (present(periodic)) call store_text(periodic, grid%periodic)
    if (present(origin)) allocate (grid%origin(2), source=to_pair(origin))
  end function grid_64_soil_32

  function grid_32_soil_64(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last, &
      soil_thickness, periodic, origin) result(grid)
    integer, intent(in) :: nx, ny
    class(*), intent(in) :: dx, dy
    real(real32), intent(in) :: levels(:)
    integer, intent(in), optional :: x_first, x_last, y_first, y_last
    real(real64), intent(in) :: soil_thickness(:)
    character(*), intent(in), optional :: periodic
    class(*), intent(in), optional :: origin(:)
    type(ampt_grid) :: grid

    grid = grid_64(nx, ny, dx, dy, real(levels, real64), x_first, x_last, y_first, y_last)
    call add_soil(grid, soil_thickness)
    if (present(periodic)) call store_text(periodic, grid%periodic)
    if (present(origin)) allocate (grid%origin(2), source=to_pair(origin))
  end function grid_32_soil_64

  subroutine add_soil(grid, thickness)
    type(ampt_grid), intent(inout) :: grid
    real(real64), intent(in) :: thickness(:)

    grid%c%soil_layer_count = size(thickness, kind=c_int)
    allocate (grid%soil_thickness(size(thickness)), source=thickness)
  end subroutine add_soil

  ! The result points into the argument, which has to outlive it.
  function grid_to_c(grid) result(c)
    type(ampt_grid), intent(in), target :: grid
    type(c_grid) :: c

    c = grid%c
    c%struct_size = c_sizeof(c)
    if (c%level_count > 0) c%levels = c_loc(grid%levels)
    if (c%soil_layer_count > 0) c%soil_thickness = c_loc(grid%soil_thickness)
    if (allocated(grid%origin)) c%origin = c_loc(grid%origin)
    c%periodic = c_loc(grid%periodic(1:1))
  end function grid_to_c

end module ampt_grid_descriptor
