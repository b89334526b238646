! ampt.h in Fortran. Internal: hosts use the module `ampt`.
module ampt_c_interface
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int, c_int64_t, c_null_ptr, c_ptr, &
    c_size_t
  implicit none
  private

  public :: type_real32, type_real64, type_int32, type_int64, type_bool8, type_logical
  public :: c_grid, c_columns, c_field
  public :: c_init_columns, c_renew, c_due, c_needs, c_apply, c_collect, no_index
  public :: c_init, c_step, c_get, c_save, c_finalize, c_last_error, c_abort, c_strlen

  integer(c_int), parameter :: type_real32 = 1, type_real64 = 2, type_int32 = 3, type_int64 = 4, &
    type_bool8 = 5, type_bool32 = 6, type_bool64 = 7
  integer(c_int), parameter :: type_logical = &
    merge(type_bool64, type_bool32, storage_size(.true.) == 64)

  integer(c_int), parameter :: no_index = -2147483647  ! NO_INDEX of the kernels' gate.h

  type, bind(c) :: c_grid
    integer(c_size_t) :: struct_size = 0
    integer(c_int) :: nx = 0, ny = 0
    real(c_double) :: dx = 0, dy = 0
    integer(c_int) :: x_first = 1, x_last = 0, y_first = 1, y_last = 0, level_count = 0
    type(c_ptr) :: levels = c_null_ptr
    integer(c_int) :: soil_layer_count = 0
    type(c_ptr) :: soil_thickness = c_null_ptr
    type(c_ptr) :: periodic = c_null_ptr, origin = c_null_ptr, parent = c_null_ptr
    type(c_ptr) :: settings_text = c_null_ptr, host = c_null_ptr
  end type c_grid

  type, bind(c) :: c_columns
    integer(c_size_t) :: struct_size = 0
    type(c_ptr) :: arrays = c_null_ptr
    integer(c_int) :: array_count = 0, level_count = 0
    type(c_ptr) :: levels = c_null_ptr
    integer(c_int) :: soil_layer_count = 0
    type(c_ptr) :: soil_thickness = c_null_ptr
    real(c_double) :: period(2) = 0
    type(c_ptr) :: parent = c_null_ptr
    real(c_double) :: radius = 0
    type(c_ptr) :: settings_text = c_null_ptr, host = c_null_ptr
  end type c_columns

  type, bind(c) :: c_field
    integer(c_size_t) :: struct_size = 0
    type(c_ptr) :: name = c_null_ptr, data = c_null_ptr
    integer(c_int) :: element_type = 0, ndim = 0
    integer(c_int64_t) :: extents(3) = 1, strides(3) = 0
    type(c_ptr) :: axes = c_null_ptr, stagger = c_null_ptr
  end type c_field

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

    integer(c_int) function c_init_columns(handle, settings_path, columns, comm, member, &
        start_date, restart) bind(c, name="ampt_init_columns")
      import :: c_char, c_columns, c_int, c_ptr
      implicit none
      type(c_ptr), intent(out) :: handle
      character(kind=c_char), intent(in) :: settings_path(*), start_date(*), restart(*)
      type(c_columns), intent(in), target :: columns
      integer(c_int), value :: comm, member
    end function c_init_columns

    integer(c_int) function c_step(handle, time, dt, fields, field_count) bind(c, name="ampt_step")
      import :: c_double, c_field, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      real(c_double), value :: time, dt
      type(c_field), intent(inout), target :: fields(*)
      integer(c_int), value :: field_count
    end function c_step

    integer(c_int) function c_renew(handle, time, dt, fields, field_count) &
        bind(c, name="ampt_renew")
      import :: c_double, c_field, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      real(c_double), value :: time, dt
      type(c_field), intent(in), target :: fields(*)
      integer(c_int), value :: field_count
    end function c_renew

    integer(c_int) function c_apply(handle, time, dt, fields, field_count, first_x, first_y) &
        bind(c, name="ampt_apply")
      import :: c_double, c_field, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      real(c_double), value :: time, dt
      type(c_field), intent(inout), target :: fields(*)
      integer(c_int), value :: field_count, first_x, first_y
    end function c_apply

    integer(c_int) function c_collect(handle, fields, field_count, first_x, first_y) &
        bind(c, name="ampt_collect")
      import :: c_field, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      type(c_field), intent(in), target :: fields(*)
      integer(c_int), value :: field_count, first_x, first_y
    end function c_collect

    integer(c_int) function c_due(handle, time) bind(c, name="ampt_due")
      import :: c_double, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      real(c_double), value :: time
    end function c_due

    integer(c_int) function c_needs(handle, time, name) bind(c, name="ampt_needs")
      import :: c_char, c_double, c_int, c_ptr
      implicit none
      type(c_ptr), value :: handle
      real(c_double), value :: time
      character(kind=c_char), intent(in) :: name(*)
    end function c_needs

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

end module ampt_c_interface
