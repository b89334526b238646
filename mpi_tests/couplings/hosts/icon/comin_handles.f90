! Stands in for ComIn 0.3. Where its `to_3d` would return nonsense, this one stops.
module comin_plugin_interface
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc, c_null_ptr, c_ptr
  ! allow(use-all)
  use comin_common
  implicit none
  public

  type :: t_comin_var_handle
    integer, private :: place
  contains
    procedure, private :: to_double, to_single, to_whole
    generic :: to_3d => to_double, to_single, to_whole
  end type t_comin_var_handle

contains

  type(c_ptr) function comin_var_get_descr_list_head() result(head)
    integer, pointer :: i

    allocate (i, source=0)
    head = comin_var_get_descr_list_next(c_loc(i))
  end function comin_var_get_descr_list_head

  !> It frees the item at the end of the list.
  type(c_ptr) function comin_var_get_descr_list_next(item) result(next)
    type(c_ptr), value :: item
    integer, pointer :: i

    next = item
    call c_f_pointer(item, i)
    do while (i < size(variables))
      i = i + 1
      if (variables(i)%datatype /= not_offered) return
    end do
    call comin_var_descr_list_iterator_delete(next)
  end function comin_var_get_descr_list_next

  subroutine comin_var_get_descr_list_var_desc(item, descriptor)
    type(c_ptr), value :: item
    type(t_comin_var_descriptor), intent(inout) :: descriptor
    integer, pointer :: i

    call c_f_pointer(item, i)
    descriptor = variables(i)%descriptor
  end subroutine comin_var_get_descr_list_var_desc

  subroutine comin_var_descr_list_iterator_delete(item)
    type(c_ptr), intent(inout) :: item
    integer, pointer :: i

    call c_f_pointer(item, i)
    deallocate (i)
    item = c_null_ptr
  end subroutine comin_var_descr_list_iterator_delete

  subroutine comin_var_get(context, descriptor, flag, handle)
    integer, intent(in) :: context(:), flag
    type(t_comin_var_descriptor), intent(in) :: descriptor
    type(t_comin_var_handle), intent(out) :: handle

    handle%place = requested(context, descriptor, flag)
  end subroutine comin_var_get

  subroutine comin_metadata_get(descriptor, key, answer)
    type(t_comin_var_descriptor), intent(in) :: descriptor
    character(*), intent(in) :: key
    integer, intent(out) :: answer

    if (key /= "datatype") error stop "no such metadata"
    answer = variables(place(descriptor%name, descriptor%id))%datatype
  end subroutine comin_metadata_get

  subroutine to_double(handle, array)
    class(t_comin_var_handle), intent(in) :: handle
    real(real64), pointer, intent(inout) :: array(:, :, :)

    if (variables(handle%place)%datatype /= comin_var_datatype_double) error stop "not real64"
    array => variables(handle%place)%double(:, :, :, copy)
  end subroutine to_double

  subroutine to_single(handle, array)
    class(t_comin_var_handle), intent(in) :: handle
    real(real32), pointer, intent(inout) :: array(:, :, :)

    if (variables(handle%place)%datatype /= comin_var_datatype_float) error stop "not real32"
    array => variables(handle%place)%single(:, :, :, copy)
  end subroutine to_single

  subroutine to_whole(handle, array)
    class(t_comin_var_handle), intent(in) :: handle
    integer, pointer, intent(inout) :: array(:, :, :)

    if (variables(handle%place)%datatype /= comin_var_datatype_int) error stop "not an integer"
    array => variables(handle%place)%whole
  end subroutine to_whole

end module comin_plugin_interface
