! Stands in for ComIn 0.2, which offers only variables in double precision.
module comin_plugin_interface
  ! allow(use-all)
  use comin_common
  implicit none
  public

  type :: t_comin_var_ptr
    integer :: place
  end type t_comin_var_ptr

  type :: t_comin_var_descr_list_item
    type(t_comin_var_descriptor) :: item_value
    integer :: place
  contains
    procedure :: next
  end type t_comin_var_descr_list_item

  type(t_comin_var_descr_list_item), target, private :: item

contains

  function comin_var_get_descr_list_head() result(head)
    type(t_comin_var_descr_list_item), pointer :: head

    item%place = 0
    head => item%next()
  end function comin_var_get_descr_list_head

  function next(before)
    class(t_comin_var_descr_list_item), intent(in) :: before
    type(t_comin_var_descr_list_item), pointer :: next
    integer :: i

    next => null()
    do i = before%place + 1, size(variables)
      if (variables(i)%datatype /= comin_var_datatype_double) cycle
      item%item_value = variables(i)%descriptor
      item%place = i
      next => item
      return
    end do
  end function next

  subroutine comin_var_get(context, descriptor, flag, answer)
    integer, intent(in) :: context(:), flag
    type(t_comin_var_descriptor), intent(in) :: descriptor
    type(t_comin_var_ptr), pointer, intent(out) :: answer

    allocate (answer)
    answer%place = requested(context, descriptor, flag)
    if (variables(answer%place)%datatype /= comin_var_datatype_double) error stop "not offered"
  end subroutine comin_var_get

  function comin_var_to_3d(own) result(array)
    type(t_comin_var_ptr), intent(in) :: own
    real(real64), pointer :: array(:, :, :)

    array => variables(own%place)%double(:, :, :, copy)
  end function comin_var_to_3d

end module comin_plugin_interface
