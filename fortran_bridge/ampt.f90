! The Fortran interface of ampt: standard Fortran 2008, and nothing but marshalling.
! Any compiler can build this file against the same libampt, since only addresses, shapes and
! strides cross into C. Units are SI. Without `stat`, an error aborts the MPI job.
module ampt
  use, intrinsic :: iso_c_binding, only: c_associated, c_bool, c_char, c_double, c_f_pointer, &
    c_int, c_int64_t, c_intptr_t, c_loc, c_null_char, c_null_ptr, c_ptr, c_size_t, c_sizeof
  use, intrinsic :: iso_fortran_env, only: int32, int64, output_unit, real32, real64
  implicit none
  private

  public :: ampt_perturber, ampt_grid, ampt_field
  public :: ampt_init, ampt_step, ampt_get, ampt_save, ampt_finalize

  ! The element types and the two structs of ampt.h.
  integer(c_int), parameter :: type_real32 = 1, type_real64 = 2, type_int32 = 3, type_int64 = 4, &
    type_bool8 = 5, type_bool32 = 6, type_bool64 = 7
  integer(c_int), parameter :: type_logical = &
    merge(type_bool64, type_bool32, storage_size(.true.) == 64)

  type, bind(c) :: c_grid
    integer(c_size_t) :: struct_size = 0
    integer(c_int) :: nx = 0, ny = 0
    real(c_double) :: dx = 0, dy = 0
    integer(c_int) :: x_first = 1, x_last = 0, y_first = 1, y_last = 0, level_count = 0
    type(c_ptr) :: levels = c_null_ptr
    integer(c_int) :: soil_layer_count = 0
    type(c_ptr) :: soil_thickness = c_null_ptr
  end type c_grid

  type, bind(c) :: c_field
    integer(c_size_t) :: struct_size = 0
    type(c_ptr) :: name = c_null_ptr, data = c_null_ptr
    integer(c_int) :: element_type = 0, ndim = 0
    integer(c_int64_t) :: extents(3) = 1, strides(3) = 0
    type(c_ptr) :: axes = c_null_ptr, stagger = c_null_ptr
  end type c_field

  type :: ampt_perturber
    private
    type(c_ptr) :: handle = c_null_ptr
  end type ampt_perturber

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
      field_int32_2d, field_int64_2d, field_logical_2d, field_bool_2d
  end interface ampt_field

  interface
    integer(c_int) function c_init(handle, settings_path, grid, comm, member, start_date, restart) &
        bind(c, name="ampt_init")
      import :: c_char, c_grid, c_int, c_ptr
      implicit none
      type(c_ptr), intent(out) :: handle
      character(kind=c_char), intent(in) :: settings_path(*), start_date(*), restart(*)
      type(c_grid), intent(in), target :: grid
      integer(c_int), value :: comm, member
    end function c_init

    integer(c_int) function c_step(handle, time, dt, fields, field_count) bind(c, name="ampt_step")
      import :: c_double, c_field, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      real(c_double), value :: time, dt
      type(c_field), intent(inout), target :: fields(*)
      integer(c_int), value :: field_count
    end function c_step

    integer(c_int) function c_get(handle, field) bind(c, name="ampt_get")
      import :: c_field, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      type(c_field), intent(inout), target :: field
    end function c_get

    integer(c_int) function c_save(handle, path) bind(c, name="ampt_save")
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: path(*)
    end function c_save

    integer(c_int) function c_finalize(handle) bind(c, name="ampt_finalize")
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
    end function c_finalize

    type(c_ptr) function c_last_error() bind(c, name="ampt_last_error")
      import :: c_ptr
      implicit none
    end function c_last_error

    subroutine c_abort(message) bind(c, name="ampt_abort")
      import :: c_char
      implicit none
      character(kind=c_char), intent(in) :: message(*)
    end subroutine c_abort

    integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import :: c_ptr, c_size_t
      implicit none
      type(c_ptr), value :: text
    end function c_strlen
  end interface

contains

  !> Starts a perturber on the ranks of `comm`. Collective.
  subroutine ampt_init(perturber, settings_path, grid, comm, member, start_date, restart, &
      stat, errmsg)
    type(ampt_perturber), intent(inout) :: perturber
    character(*), intent(in) :: settings_path      ! a namelist file with the group &ampt
    type(ampt_grid), intent(in), target :: grid
    integer, intent(in) :: comm                    ! comm%mpi_val with mpi_f08
    integer, intent(in) :: member                  ! 0 or more
    character(*), intent(in) :: start_date         ! such as '2014020100'
    character(*), intent(in), optional :: restart  ! from ampt_save; blank for a cold start
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(c_grid) :: c
    character(:), allocatable :: restart_path

    if (c_associated(perturber%handle)) then
      call raise(1_c_int, "ampt_init: the perturber is in use. Call ampt_finalize first, or " // &
        "use another variable for each nest.", stat, errmsg)
      return
    end if
    c = grid%c
    c%struct_size = c_sizeof(c)
    if (c%level_count > 0) c%levels = c_loc(grid%levels)
    if (c%soil_layer_count > 0) c%soil_thickness = c_loc(grid%soil_thickness)
    restart_path = c_null_char
    if (present(restart)) restart_path = c_text(restart)
    call flush_output()
    call report(c_init(perturber%handle, c_text(settings_path), c, int(comm, c_int), &
      int(member, c_int), c_text(start_date), restart_path), stat, errmsg)
  end subroutine ampt_init

  !> Perturbs the fields in place. Collective.
  subroutine ampt_step(perturber, time, dt, fields, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    class(*), intent(in) :: time  ! s since the forecast's start, at the beginning of the step
    class(*), intent(in) :: dt    ! s; both are reals or integers of 32 or 64 bits
    type(ampt_field), intent(in), target :: fields(:)
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(c_field) :: c(size(fields))
    integer :: i

    do i = 1, size(fields)
      c(i) = to_c(fields(i))
    end do
    call report(c_step(perturber%handle, to_double(time), to_double(dt), c, size(c, kind=c_int)), &
      stat, errmsg)
  end subroutine ampt_step

  !> Fills the field's array with the diagnostic that it names, such as 't_pattern'.
  subroutine ampt_get(perturber, field, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    type(ampt_field), intent(in), target :: field
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(c_field) :: c

    c = to_c(field)
    call report(c_get(perturber%handle, c), stat, errmsg)
  end subroutine ampt_get

  !> Writes a restart file. Collective.
  subroutine ampt_save(perturber, path, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    call report(c_save(perturber%handle, c_text(path)), stat, errmsg)
  end subroutine ampt_save

  !> Ends a perturber, before MPI_Finalize. Collective; a second call is harmless.
  subroutine ampt_finalize(perturber, stat, errmsg)
    type(ampt_perturber), intent(inout) :: perturber
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    call flush_output()
    call report(c_finalize(perturber%handle), stat, errmsg)
    perturber%handle = c_null_ptr
  end subroutine ampt_finalize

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

  function to_c(field) result(c)
    type(ampt_field), intent(in), target :: field
    type(c_field) :: c

    c = field%c
    c%struct_size = c_sizeof(c)
    c%name = c_loc(field%name(1:1))
    c%axes = c_loc(field%axes(1:1))
    c%stagger = c_loc(field%stagger(1:1))
  end function to_c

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

  function c_text(text)
    character(*), intent(in) :: text
    character(kind=c_char, len=len_trim(text) + 1) :: c_text

    c_text = trim(text) // c_null_char
  end function c_text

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

  subroutine report(status, stat, errmsg)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    character(kind=c_char), pointer :: letters(:)

    if (status == 0) then
      if (present(stat)) stat = 0
      if (present(errmsg)) errmsg = ""
    else
      call c_f_pointer(c_last_error(), letters, [c_strlen(c_last_error())])
      call raise(status, transfer(letters, repeat(" ", size(letters))), stat, errmsg)
    end if
  end subroutine report

  subroutine raise(status, message, stat, errmsg)
    integer(c_int), intent(in) :: status
    character(*), intent(in) :: message
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    if (present(errmsg)) errmsg = message
    if (present(stat)) then
      stat = status
    else
      call flush_output()
      call c_abort(c_text(message))
    end if
  end subroutine raise

  ! Keeps the host's lines ahead of ampt's log. The host may have closed the unit.
  subroutine flush_output()
    integer :: ignored

    flush (output_unit, iostat=ignored)
  end subroutine flush_output

end module ampt
