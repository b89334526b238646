!> ICON's variables through ComIn 0.2, which offers pointers to those in double precision.
module ampt_comin_variables
  use ampt_icon_extpar, only: soil_types_in
  use ampt_icon_variables, only: icon_variable
  use comin_plugin_interface, only: comin_descrdata_get_domain, comin_var_get, &
    comin_var_get_descr_list_head, comin_var_to_3d, t_comin_descrdata_domain, &
    t_comin_var_descr_list_item, t_comin_var_descriptor, t_comin_var_ptr
  implicit none
  private

  public :: comin_variable, is_offered, find_soil_types

  type :: comin_variable
    type(t_comin_var_ptr), pointer, private :: variable => null()
  contains
    procedure :: ask_for, array
  end type comin_variable

contains

  logical function is_offered(name, id)
    character(*), intent(in) :: name
    integer, intent(in) :: id
    type(t_comin_var_descr_list_item), pointer :: item

    is_offered = .false.
    item => comin_var_get_descr_list_head()
    do while (associated(item) .and. .not. is_offered)
      is_offered = item%item_value%name == name .and. item%item_value%id == id
      item => item%next()
    end do
  end function is_offered

  subroutine ask_for(own, name, id, entry_point, flags)
    class(comin_variable), intent(inout) :: own
    character(*), intent(in) :: name
    integer, intent(in) :: id, entry_point, flags

    call comin_var_get([entry_point], t_comin_var_descriptor(name=name, id=id), flags, own%variable)
  end subroutine ask_for

  !> Time levels swap, so each callback asks anew.
  impure elemental type(icon_variable) function array(own)
    class(comin_variable), intent(in) :: own

    array = icon_variable()
    if (associated(own%variable)) array%at => comin_var_to_3d(own%variable)
  end function array

  !> As (nproma, block), if `extpar` names a file. ComIn does not offer ICON's integers. Collective.
  subroutine find_soil_types(types, id, extpar, owned, comm)
    integer, allocatable, intent(out) :: types(:, :)
    integer, intent(in) :: id, comm
    character(*), intent(in) :: extpar
    logical, intent(in) :: owned(:, :)
    type(t_comin_descrdata_domain), pointer :: domain
    integer, allocatable :: everywhere(:)

    if (extpar == "") return
    domain => comin_descrdata_get_domain(id)
    allocate (everywhere, source=soil_types_in(extpar, domain%cells%ncells_global, comm))
    types = reshape(everywhere(domain%cells%glb_index(:domain%cells%ncells)), shape(owned), pad=[0])
  end subroutine find_soil_types

end module ampt_comin_variables
