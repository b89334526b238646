!> ICON's variables through the handles of ComIn 0.3 and later, which offer them in any precision.
module ampt_comin_variables
  use, intrinsic :: iso_c_binding, only: c_associated, c_int, c_ptr
  use ampt_coupling, only: fail, warn
  use ampt_icon_variables, only: icon_variable
  use comin_plugin_interface, only: comin_flag_read, comin_metadata_get, &
    comin_var_datatype_double, comin_var_datatype_float, comin_var_descr_list_iterator_delete, &
    comin_var_get, comin_var_get_descr_list_head, comin_var_get_descr_list_next, &
    comin_var_get_descr_list_var_desc, ep_secondary_constructor, t_comin_var_descriptor, &
    t_comin_var_handle
  implicit none
  private

  public :: comin_variable, is_offered, find_soil_types

  type :: comin_variable
    type(t_comin_var_handle), private :: handle
    logical, private :: is_double = .false., is_single = .false.
  contains
    procedure :: ask_for, array
  end type comin_variable

contains

  logical function is_offered(name, id)
    character(*), intent(in) :: name
    integer, intent(in) :: id
    type(t_comin_var_descriptor) :: descriptor
    type(c_ptr) :: item

    is_offered = .false.
    item = comin_var_get_descr_list_head()
    do while (c_associated(item))
      call comin_var_get_descr_list_var_desc(item, descriptor)
      is_offered = descriptor%name == name .and. descriptor%id == id
      if (is_offered) exit
      item = comin_var_get_descr_list_next(item)
    end do
    ! At the end of the list, ComIn has freed it.
    if (is_offered) call comin_var_descr_list_iterator_delete(item)
  end function is_offered

  !> A handle's `to_3d` checks no type, so the metadata must tell it.
  subroutine ask_for(own, name, id, entry_point, flags)
    class(comin_variable), intent(inout) :: own
    character(*), intent(in) :: name
    integer, intent(in) :: id, entry_point, flags
    type(t_comin_var_descriptor) :: descriptor
    integer :: datatype

    descriptor = t_comin_var_descriptor(name=name, id=id)
    call comin_var_get([entry_point], descriptor, flags, own%handle)
    call comin_metadata_get(descriptor, "datatype", datatype)
    own%is_double = datatype == comin_var_datatype_double
    own%is_single = datatype == comin_var_datatype_float
    if (own%is_double .or. own%is_single) return
    call fail("ICON's " // name // " is neither real32 nor real64. This ICON is not supported.")
  end subroutine ask_for

  !> Time levels swap, so each callback asks anew.
  impure elemental type(icon_variable) function array(own)
    class(comin_variable), intent(in) :: own

    array = icon_variable()
    if (own%is_double) call own%handle%to_3d(array%at)
    if (own%is_single) call own%handle%to_3d(array%single)
  end function array

  !> As (nproma, block).
  subroutine find_soil_types(types, id, extpar, owned, comm)
    integer, allocatable, intent(out) :: types(:, :)
    integer, intent(in) :: id, comm
    character(*), intent(in) :: extpar
    logical, intent(in) :: owned(:, :)
    type(t_comin_var_handle) :: handle
    integer(c_int), pointer :: soiltyp(:, :, :)

    if (extpar /= "") call warn(comm, extpar // " is not read, since this ComIn offers soiltyp.")
    call comin_var_get([ep_secondary_constructor], t_comin_var_descriptor(name="soiltyp", id=id), &
      comin_flag_read, handle)
    call handle%to_3d(soiltyp)
    types = merge(soiltyp(:, :, 1), 0, owned)
  end subroutine find_soil_types

end module ampt_comin_variables
