! The Fortran interface of ampt: standard Fortran 2008, and nothing but marshalling.
! Units are SI. Without `stat`, an error prints its message and aborts the MPI job.
! What threads may call is recursive, so that every compiler keeps its variables on the stack.
module ampt
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_f_pointer, c_int, c_intptr_t, &
    c_loc, c_null_char, c_null_ptr, c_ptr
  use, intrinsic :: iso_fortran_env, only: output_unit
  use ampt_c_interface, only: c_abort, c_columns, c_field, c_finalize, c_get, c_grid, c_init, &
    c_init_columns, c_last_error, c_due, c_needs, c_renew, c_save, c_step, c_strlen, c_apply, &
    c_collect, no_index
  use ampt_columns_descriptor, only: ampt_columns, columns_to_c, most_arrays
  use ampt_conversions, only: joined, text_or_blank, to_double
  use ampt_descriptors, only: ampt_field, field_to_c
  use ampt_grid_descriptor, only: ampt_grid, grid_to_c
  implicit none
  private

  public :: ampt_perturber, ampt_grid, ampt_columns, ampt_field
  public :: ampt_init, ampt_step, ampt_get, ampt_save, ampt_finalize
  public :: ampt_due, ampt_needs, ampt_renew, ampt_apply, ampt_collect

  type :: ampt_perturber
    private
    type(c_ptr) :: handle = c_null_ptr
  end type ampt_perturber

  !> The grid is an ampt_grid or an ampt_columns, and settings_text one string or lines.
  interface ampt_init
    module procedure ampt_init, init_on_columns, init_from_lines, init_on_columns_from_lines
  end interface ampt_init

contains

  !> Starts a perturber on the ranks of `comm`. Collective.
  subroutine ampt_init(perturber, settings_path, grid, comm, member, start_date, restart, &
      stat, errmsg, parent, settings_text, host)
    type(ampt_perturber), intent(inout) :: perturber
    character(*), intent(in), optional :: settings_path  ! a namelist file with the group &ampt
    type(ampt_grid), intent(in), target :: grid
    integer, intent(in) :: comm                    ! comm%mpi_val with mpi_f08
    integer, intent(in) :: member                  ! 0 or more
    character(*), intent(in) :: start_date         ! such as '2014020100'
    character(*), intent(in), optional :: restart  ! from ampt_save; blank for a cold start
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(ampt_perturber), intent(in), optional :: parent  ! a nest takes the patterns of this one
    character(*), intent(in), optional :: settings_text  ! the namelist itself, in place of a path
    character(*), intent(in), optional :: host  ! the group &ampt_host, with what the host offers
    type(c_grid), target :: c
    character(kind=c_char, len=:), allocatable, target :: text, host_text

    if (is_in_use(perturber, stat, errmsg)) return
    c = grid_to_c(grid)
    c%parent = parent_handle(parent)
    text = text_or_blank(settings_text)
    host_text = text_or_blank(host)
    c%settings_text = c_loc(text)
    c%host = c_loc(host_text)
    call flush_output()
    call report(c_init(perturber%handle, text_or_blank(settings_path), c, &
      int(comm, c_int), int(member, c_int), c_text(start_date), text_or_blank(restart)), &
      stat, errmsg)
  end subroutine ampt_init

  subroutine init_on_columns(perturber, settings_path, grid, comm, member, start_date, restart, &
      stat, errmsg, parent, settings_text, host)
    type(ampt_perturber), intent(inout) :: perturber
    character(*), intent(in), optional :: settings_path, restart, settings_text, host
    type(ampt_columns), intent(in), target :: grid
    integer, intent(in) :: comm, member
    character(*), intent(in) :: start_date
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(ampt_perturber), intent(in), optional :: parent
    type(c_columns), target :: c
    type(c_field), target :: arrays(most_arrays)
    character(kind=c_char, len=:), allocatable, target :: text, host_text

    if (is_in_use(perturber, stat, errmsg)) return
    call columns_to_c(grid, arrays, c)
    c%parent = parent_handle(parent)
    text = text_or_blank(settings_text)
    host_text = text_or_blank(host)
    c%settings_text = c_loc(text)
    c%host = c_loc(host_text)
    call flush_output()
    call report(c_init_columns(perturber%handle, text_or_blank(settings_path), c, &
      int(comm, c_int), int(member, c_int), c_text(start_date), text_or_blank(restart)), &
      stat, errmsg)
  end subroutine init_on_columns

  subroutine init_from_lines(perturber, settings_path, grid, comm, member, start_date, &
      restart, stat, errmsg, parent, settings_text, host)
    type(ampt_perturber), intent(inout) :: perturber
    character(*), intent(in), optional :: settings_path, restart, host
    type(ampt_grid), intent(in), target :: grid
    integer, intent(in) :: comm, member
    character(*), intent(in) :: start_date, settings_text(:)
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(ampt_perturber), intent(in), optional :: parent

    call ampt_init(perturber, settings_path, grid, comm, member, start_date, restart, &
      stat, errmsg, parent, joined(settings_text), host)
  end subroutine init_from_lines

  subroutine init_on_columns_from_lines(perturber, settings_path, grid, comm, member, start_date, &
      restart, stat, errmsg, parent, settings_text, host)
    type(ampt_perturber), intent(inout) :: perturber
    character(*), intent(in), optional :: settings_path, restart, host
    type(ampt_columns), intent(in), target :: grid
    integer, intent(in) :: comm, member
    character(*), intent(in) :: start_date, settings_text(:)
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(ampt_perturber), intent(in), optional :: parent

    call init_on_columns(perturber, settings_path, grid, comm, member, start_date, restart, &
      stat, errmsg, parent, joined(settings_text), host)
  end subroutine init_on_columns_from_lines

  !> Perturbs the fields in place. Collective.
  subroutine ampt_step(perturber, time, dt, fields, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    class(*), intent(in) :: time  ! s since the forecast's start, at the beginning of the step
    class(*), intent(in) :: dt    ! s; both are reals or integers of 32 or 64 bits
    type(ampt_field), intent(in), target :: fields(:)
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(c_field), target :: c(size(fields))

    call fields_to_c(fields, c)
    call report(c_step(perturber%handle, to_double(time), to_double(dt), c, size(c, kind=c_int)), &
      stat, errmsg)
  end subroutine ampt_step

  !> A step that changes no array, ahead of ampt_apply or ampt_get. Collective.
  subroutine ampt_renew(perturber, time, dt, fields, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    class(*), intent(in) :: time, dt
    type(ampt_field), intent(in), target :: fields(:)  ! only what is averaged is needed
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(c_field), target :: c(size(fields))

    call fields_to_c(fields, c)
    call report(c_renew(perturber%handle, to_double(time), to_double(dt), c, size(c, kind=c_int)), &
      stat, errmsg)
  end subroutine ampt_renew

  !> All that ampt_step does to the fields, on one rectangle of this rank's columns. Threads may
  !> call it at once, on rectangles of their own. Where ampt_due is true, ampt_renew comes first.
  recursive subroutine ampt_apply(perturber, time, dt, fields, first, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    class(*), intent(in) :: time, dt
    type(ampt_field), intent(in), target :: fields(:)
    integer, intent(in) :: first(:)  ! the rectangle's first column in the rank's arrays, from 1
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(c_field), target :: c(size(fields))

    call fields_to_c(fields, c)
    call report(c_apply(perturber%handle, to_double(time), to_double(dt), c, size(c, kind=c_int), &
      c_index(first, 1), c_index(first, 2)), stat, errmsg)
  end subroutine ampt_apply

  !> Keeps a rectangle's tendencies for the next ampt_renew. Threads may call it at once.
  !> Without any, it says that there are none yet: that renewal then takes them as zero.
  recursive subroutine ampt_collect(perturber, fields, first, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    type(ampt_field), intent(in), target :: fields(:)
    integer, intent(in) :: first(:)
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(c_field), target :: c(size(fields))

    call fields_to_c(fields, c)
    call report(c_collect(perturber%handle, c, size(c, kind=c_int), c_index(first, 1), &
      c_index(first, 2)), stat, errmsg)
  end subroutine ampt_collect

  !> Whether the step at `time` renews a pattern or a scaling. The same on all ranks.
  recursive logical function ampt_due(perturber, time)
    type(ampt_perturber), intent(in) :: perturber
    class(*), intent(in) :: time

    ampt_due = c_due(perturber%handle, to_double(time)) /= 0
  end function ampt_due

  !> Whether the step at `time` reads or writes the array `name`. The same on all ranks.
  recursive logical function ampt_needs(perturber, time, name)
    type(ampt_perturber), intent(in) :: perturber
    class(*), intent(in) :: time
    character(*), intent(in) :: name

    ampt_needs = c_needs(perturber%handle, to_double(time), c_text(name)) /= 0
  end function ampt_needs

  !> Fills the field's array with the diagnostic that it names, such as 't_pattern'.
  subroutine ampt_get(perturber, field, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    type(ampt_field), intent(in), target :: field
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg
    type(c_field), target :: c

    c = field_to_c(field)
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

  logical function is_in_use(perturber, stat, errmsg)
    type(ampt_perturber), intent(in) :: perturber
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    is_in_use = c_associated(perturber%handle)
    if (is_in_use) call raise(1_c_int, "ampt_init: the perturber is in use. Call " // &
      "ampt_finalize first, or use another variable for each nest.", stat, errmsg)
  end function is_in_use

  ! To C, null means no parent. One that is not initialised gets a handle that all ranks refuse.
  type(c_ptr) function parent_handle(parent)
    type(ampt_perturber), intent(in), optional :: parent

    parent_handle = c_null_ptr
    if (.not. present(parent)) return
    parent_handle = parent%handle
    if (.not. c_associated(parent%handle)) parent_handle = transfer(-1_c_intptr_t, c_null_ptr)
  end function parent_handle

  ! The results point into the fields, which have to outlive them.
  recursive subroutine fields_to_c(fields, c)
    type(ampt_field), intent(in), target :: fields(:)
    type(c_field), intent(inout) :: c(:)
    integer :: i

    do i = 1, size(fields)
      c(i) = field_to_c(fields(i))
    end do
  end subroutine fields_to_c

  recursive integer(c_int) function c_index(first, axis)
    integer, intent(in) :: first(:), axis

    c_index = no_index
    if (axis <= size(first) .and. size(first) <= 2) c_index = int(max(first(axis), 0) - 1, c_int)
  end function c_index

  recursive function c_text(text)
    character(*), intent(in) :: text
    character(kind=c_char, len=len_trim(text) + 1) :: c_text

    c_text = trim(text) // c_null_char
  end function c_text

  recursive subroutine report(status, stat, errmsg)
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

  recursive subroutine raise(status, message, stat, errmsg)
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
  recursive subroutine flush_output()
    integer :: ignored

    ! allow(unchecked-stat)
    flush (output_unit, iostat=ignored)
  end subroutine flush_output

end module ampt
