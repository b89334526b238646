! Describes the host's arrays by addresses, shapes and strides, which mean the same to every
! compiler. Internal: hosts use the module `ampt`.
module ampt_descriptors
  use, intrinsic :: iso_c_binding, only: c_bool, c_char, c_int, c_intptr_t, c_loc, c_null_char, &
    c_ptr, c_sizeof
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  use ampt_c_interface, only: c_field, type_bool8, type_int32, type_int64, type_logical, &
    type_real32, type_real64
  use ampt_conversions, only: store_text
  implicit none
  private

  public :: ampt_field, field_to_c

  ! Nothing allocatable: some compilers leak such components in an array constructor.
  type :: ampt_field
    private
    type(c_field) :: c
    character(kind=c_char, len=160) :: name = c_null_char
    character(kind=c_char, len=8) :: axes = c_null_char, stagger = c_null_char
  end type ampt_field

  !> ampt_field(name, array [, axes, stagger]). The array is a pointer, so that one without
  !> `target` is a compile error rather than a copy whose update is lost.
  interface ampt_field
    module procedure field_real64_3d, field_real32_3d, field_real64_2d, field_real32_2d, &
      field_int32_2d, field_int64_2d, field_logical_3d, field_logical_2d, field_bool_2d, &
      field_real64_1d, field_real32_1d, field_int32_1d, field_int64_1d, field_logical_1d, &
      field_bool_1d
  end interface ampt_field

contains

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

  function field_real64_1d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    real(real64), pointer, intent(in) :: array(:)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    real(real64), pointer :: a(:)

    call label(field, name, type_real64, 1, axes, stagger)
    if (.not. associated(array)) return
    a(1:) => array
    field%c%extents(1) = size(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1)), c_loc(a(min(2, size(a))))])
  end function field_real64_1d

  function field_real32_1d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    real(real32), pointer, intent(in) :: array(:)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    real(real32), pointer :: a(:)

    call label(field, name, type_real32, 1, axes, stagger)
    if (.not. associated(array)) return
    a(1:) => array
    field%c%extents(1) = size(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1)), c_loc(a(min(2, size(a))))])
  end function field_real32_1d

  function field_int32_1d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    integer(int32), pointer, intent(in) :: array(:)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    integer(int32), pointer :: a(:)

    call label(field, name, type_int32, 1, axes, stagger)
    if (.not. associated(array)) return
    a(1:) => array
    field%c%extents(1) = size(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1)), c_loc(a(min(2, size(a))))])
  end function field_int32_1d

  function field_int64_1d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    integer(int64), pointer, intent(in) :: array(:)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    integer(int64), pointer :: a(:)

    call label(field, name, type_int64, 1, axes, stagger)
    if (.not. associated(array)) return
    a(1:) => array
    field%c%extents(1) = size(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1)), c_loc(a(min(2, size(a))))])
  end function field_int64_1d

  function field_logical_1d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    logical, pointer, intent(in) :: array(:)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    logical, pointer :: a(:)

    call label(field, name, type_logical, 1, axes, stagger)
    if (.not. associated(array)) return
    a(1:) => array
    field%c%extents(1) = size(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1)), c_loc(a(min(2, size(a))))])
  end function field_logical_1d

  function field_bool_1d(name, array, axes, stagger) result(field)
    character(*), intent(in) :: name
    logical(c_bool), pointer, intent(in) :: array(:)
    character(*), intent(in), optional :: axes, stagger
    type(ampt_field) :: field
    logical(c_bool), pointer :: a(:)

    call label(field, name, type_bool8, 1, axes, stagger)
    if (.not. associated(array)) return
    a(1:) => array
    field%c%extents(1) = size(a)
    if (size(a) > 0) call locate(field%c, [c_loc(a(1)), c_loc(a(min(2, size(a))))])
  end function field_bool_1d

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

  ! The result points into the argument, which has to outlive it.
  function field_to_c(field) result(c)
    type(ampt_field), intent(in), target :: field
    type(c_field) :: c

    c = field%c
    c%struct_size = c_sizeof(c)
    c%name = c_loc(field%name(1:1))
    c%axes = c_loc(field%axes(1:1))
    c%stagger = c_loc(field%stagger(1:1))
  end function field_to_c

end module ampt_descriptors
