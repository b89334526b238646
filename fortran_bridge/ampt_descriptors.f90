! Describes the host's grid and arrays by addresses, shapes and strides, which mean the same to
! every compiler. Internal: hosts use the module `ampt`.
module ampt_descriptors
  use, intrinsic :: iso_c_binding, only: c_bool, c_char, c_double, c_int, c_intptr_t, c_loc, &
    c_null_char, c_ptr, c_sizeof
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  use ampt_c_interface, only: c_field, c_grid, type_bool8, type_int32, type_int64, type_logical, &
    type_real32, type_real64
  implicit none
  private

  public :: ampt_grid, ampt_field, grid_to_c, field_to_c, to_double

  type :: ampt_grid
    private
    type(c_grid) :: c
    real(c_double), allocatable :: levels(:), soil_thickness(:)
  end type ampt_grid

  ! Nothing allocatable: some compilers leak such components in an array constructor.
  type :: ampt_field
    private
    type(c_field) :: c
    character(kind=c_char, len=160) :: name = c_null_char
    character(kind=c_char, len=8) :: axes = c_null_char, stagger = c_null_char
  end type ampt_field

  !> ampt_grid(nx, ny, dx, dy, levels [, x_first, x_last, y_first, y_last, soil_thickness])
  interface ampt_grid
    module procedure grid_64, grid_32, grid_64_soil_32, grid_32_soil_64
  end interface ampt_grid

  !> ampt_field(name, array [, axes, stagger]). The array is a pointer, so that one without
  !> `target` is a compile error rather than a copy whose update is lost.
  interface ampt_field
    module procedure field_real64_3d, field_real32_3d, field_real64_2d, field_real32_2d, &
      field_int32_2d, field_int64_2d, field_logical_3d, field_logical_2d, field_bool_2d
  end interface ampt_field

contains

  function grid_64(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last, &
      soil_thickness) result(grid)
    integer, intent(in) :: nx, ny
    class(*), intent(in) :: dx, dy
    real(real64), intent(in) :: levels(:)
    integer, intent(in), optional :: x_first, x_last, y_first, y_last
    real(real64), intent(in), optional :: soil_thickness(:)
    type(ampt_grid) :: grid

    grid%c = c_grid(nx=int(nx, c_int), ny=int(ny, c_int), dx=to_double(dx), dy=to_double(dy), &
      x_last=int(nx, c_int), y_last=int(ny, c_int), level_count=size(levels, kind=c_int))
    if (present(x_first)) grid%c%x_first = int(x_first, c_int)
    if (present(x_last)) grid%c%x_last = int(x_last, c_int)
    if (present(y_first)) grid%c%y_first = int(y_first, c_int)
    if (present(y_last)) grid%c%y_last = int(y_last, c_int)
    allocate (grid%levels(size(levels)), source=levels)
    if (present(soil_thickness)) call add_soil(grid, soil_thickness)
  end function grid_64

  function grid_32(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last, &
      soil_thickness) result(grid)
    integer, intent(in) :: nx, ny
    class(*), intent(in) :: dx, dy
    real(real32), intent(in) :: levels(:)
    integer, intent(in), optional :: x_first, x_last, y_first, y_last
    real(real32), intent(in), optional :: soil_thickness(:)
    type(ampt_grid) :: grid

    grid = grid_64(nx, ny, dx, dy, real(levels, real64), x_first, x_last, y_first, y_last)
    if (present(soil_thickness)) call add_soil(grid, real(soil_thickness, real64))
  end function grid_32

  function grid_64_soil_32(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last, &
      soil_thickness) result(grid)
    integer, intent(in) :: nx, ny
    class(*), intent(in) :: dx, dy
    real(real64), intent(in) :: levels(:)
    integer, intent(in), optional :: x_first, x_last, y_first, y_last
    real(real32), intent(in) :: soil_thickness(:)
    type(ampt_grid) :: grid

    grid = grid_64(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last)
    call add_soil(grid, real(soil_thickness, real64))
  end function grid_64_soil_32

  function grid_32_soil_64(nx, ny, dx, dy, levels, x_first, x_last, y_first, y_last, &
      soil_thickness) result(grid)
    integer, intent(in) :: nx, ny
    class(*), intent(in) :: dx, dy
    real(real32), intent(in) :: levels(:)
    integer, intent(in), optional :: x_first, x_last, y_first, y_last
    real(real64), intent(in) :: soil_thickness(:)
    type(ampt_grid) :: grid

    grid = grid_64(nx, ny, dx, dy, real(levels, real64), x_first, x_last, y_first, y_last)
    call add_soil(grid, soil_thickness)
  end function grid_32_soil_64

  subroutine add_soil(grid, thickness)
    type(ampt_grid), intent(inout) :: grid
    real(real64), intent(in) :: thickness(:)

    grid%c%soil_layer_count = size(thickness, kind=c_int)
    allocate (grid%soil_thickness(size(thickness)), source=thickness)
  end subroutine add_soil

  function field_real64_3d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    real(real64), pointer, intent(in) :: array(:, :, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    real(real64), pointer :: a(:, :, :)

    call label(field, name, type_real64, 3, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:, 1:) => array
    field%c%extents(:3) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1, 1)), c_loc(a(min(2, size(a, 1)), 1, 1)), &
      c_loc(a(1, min(2, size(a, 2)), 1)), c_loc(a(1, 1, min(2, size(a, 3))))])
  end function field_real64_3d

  function field_real32_3d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    real(real32), pointer, intent(in) :: array(:, :, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    real(real32), pointer :: a(:, :, :)

    call label(field, name, type_real32, 3, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:, 1:) => array
    field%c%extents(:3) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1, 1)), c_loc(a(min(2, size(a, 1)), 1, 1)), &
      c_loc(a(1, min(2, size(a, 2)), 1)), c_loc(a(1, 1, min(2, size(a, 3))))])
  end function field_real32_3d

  function field_real64_2d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    real(real64), pointer, intent(in) :: array(:, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    real(real64), pointer :: a(:, :)

    call label(field, name, type_real64, 2, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:) => array
    field%c%extents(:2) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1)), &
      c_loc(a(min(2, size(a, 1)), 1)), c_loc(a(1, min(2, size(a, 2))))])
  end function field_real64_2d

  function field_real32_2d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    real(real32), pointer, intent(in) :: array(:, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    real(real32), pointer :: a(:, :)

    call label(field, name, type_real32, 2, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:) => array
    field%c%extents(:2) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1)), &
      c_loc(a(min(2, size(a, 1)), 1)), c_loc(a(1, min(2, size(a, 2))))])
  end function field_real32_2d

  function field_int32_2d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    integer(int32), pointer, intent(in) :: array(:, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    integer(int32), pointer :: a(:, :)

    call label(field, name, type_int32, 2, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:) => array
    field%c%extents(:2) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1)), &
      c_loc(a(min(2, size(a, 1)), 1)), c_loc(a(1, min(2, size(a, 2))))])
  end function field_int32_2d

  function field_int64_2d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    integer(int64), pointer, intent(in) :: array(:, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    integer(int64), pointer :: a(:, :)

    call label(field, name, type_int64, 2, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:) => array
    field%c%extents(:2) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1)), &
      c_loc(a(min(2, size(a, 1)), 1)), c_loc(a(1, min(2, size(a, 2))))])
  end function field_int64_2d

  function field_logical_3d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    logical, pointer, intent(in) :: array(:, :, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    logical, pointer :: a(:, :, :)

    call label(field, name, type_logical, 3, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:, 1:) => array
    field%c%extents(:3) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1, 1)), c_loc(a(min(2, size(a, 1)), 1, 1)), &
      c_loc(a(1, min(2, size(a, 2)), 1)), c_loc(a(1, 1, min(2, size(a, 3))))])
  end function field_logical_3d

  function field_logical_2d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    logical, pointer, intent(in) :: array(:, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    logical, pointer :: a(:, :)

    call label(field, name, type_logical, 2, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:) => array
    field%c%extents(:2) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1)), &
      c_loc(a(min(2, size(a, 1)), 1)), c_loc(a(1, min(2, size(a, 2))))])
  end function field_logical_2d

  function field_bool_2d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    logical(c_bool), pointer, intent(in) :: array(:, :)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    logical(c_bool), pointer :: a(:, :)

    call label(field, name, type_bool8, 2, axes, stagger)
    if (.not. associated(array)) return
    a(1:, 1:) => array
    field%c%extents(:2) = shape(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1, 1)), &
      c_loc(a(min(2, size(a, 1)), 1)), c_loc(a(1, min(2, size(a, 2))))])
  end function field_bool_2d

  subroutine label(field, name, element_type, ndim, axes, stagger)
    type(ampt_field), intent(inout) :: field
    character(*), intent(in) :: name
    integer(c_int), intent(in) :: element_type
    integer, intent(in) :: ndim
    character(*), intent(in), optional :: axes, stagger

    field%c%element_type = element_type
    field%c%ndim = int(ndim, c_int)
    call store_text(name, field%name)
    if (present(axes)) call store_text(axes, field%axes)
    if (present(stagger)) call store_text(stagger, field%stagger)
  end subroutine label

  ! `corner` holds the address of the first element, and then of the next along each axis.
  subroutine locate(c, corner)
    type(c_field), intent(inout) :: c
    type(c_ptr), intent(in) :: corner(0:)
    integer :: axis

    c%data = corner(0)
    do axis = 1, c%ndim
      c%strides(axis) = transfer(corner(axis), 0_c_intptr_t) - transfer(corner(0), 0_c_intptr_t)
    end do
  end subroutine locate

  ! These two point into their argument, which has to outlive the result.
  function grid_to_c(grid) result(c)
    type(ampt_grid), intent(in), target :: grid
    type(c_grid) :: c

    c = grid%c
    c%struct_size = c_sizeof(c)
    if (c%level_count > 0) c%levels = c_loc(grid%levels)
    if (c%soil_layer_count > 0) c%soil_thickness = c_loc(grid%soil_thickness)
  end function grid_to_c

  function field_to_c(field) result(c)
    type(ampt_field), intent(in), target :: field
    type(c_field) :: c

    c = field%c
    c%struct_size = c_sizeof(c)
    c%name = c_loc(field%name(1:1))
    c%axes = c_loc(field%axes(1:1))
    c%stagger = c_loc(field%stagger(1:1))
  end function field_to_c

  ! Anything else becomes a NaN, which ampt refuses on all ranks together.
  real(c_double) function to_double(number)
    class(*), intent(in) :: number
    integer(int64), volatile :: nan_bits

    select type (number)
    type is (real(real64))
      to_double = number
    type is (real(real32))
      to_double = real(number, c_double)
    type is (integer(int32))
      to_double = real(number, c_double)
    type is (integer(int64))
      to_double = real(number, c_double)
    class default
      nan_bits = -1
      to_double = transfer(nan_bits, to_double)
    end select
  end function to_double

  ! Text that does not fit ends in '?', so that it cannot pass for something else.
  subroutine store_text(text, buffer)
    character(*), intent(in) :: text
    character(kind=c_char, len=*), intent(inout) :: buffer
    integer :: length

    length = min(len_trim(text), len(buffer) - 1)
    buffer(:length) = text(:length)
    if (length < len_trim(text)) buffer(length:length) = "?"
    buffer(length + 1:length + 1) = c_null_char
  end subroutine store_text

end module ampt_descriptors
