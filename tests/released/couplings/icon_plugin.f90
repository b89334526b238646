!> The plugin that ICON loads, for ComIn 0.2 (ICON 2024.10). docs/icon.md says how to use it.
!>
!> All that depends on ComIn's release is in this file. The coupling itself is in ampt_icon.f90.
module ampt_comin
  use, intrinsic :: iso_fortran_env, only: error_unit
  use ampt_icon, only: ampt_icon_after_microphysics, ampt_icon_before_microphysics, &
    ampt_icon_before_physics, ampt_icon_finish, ampt_icon_options, ampt_icon_save, &
    ampt_icon_start, icon_array, names, required, written
  use comin_plugin_interface, only: comin_callback_register, comin_current_get_datetime, &
    comin_current_get_domain_id, comin_current_get_plugin_info, comin_descrdata_get_cell_indices, &
    comin_descrdata_get_domain, comin_descrdata_get_global, &
    comin_descrdata_get_simulation_interval, comin_descrdata_get_timesteplength, &
    comin_flag_read, comin_flag_write, comin_parallel_get_host_mpi_comm, &
    comin_parallel_get_host_mpi_rank, comin_plugin_finish, comin_var_get, &
    comin_var_get_descr_list_head, comin_var_to_3d, ep_atm_checkpoint_after, &
    ep_atm_microphysics_after, ep_atm_microphysics_before, ep_atm_physics_before, ep_destructor, &
    ep_secondary_constructor, t_comin_descrdata_domain, t_comin_descrdata_global, &
    t_comin_descrdata_simulation_interval, t_comin_plugin_info, t_comin_var_descr_list_item, &
    t_comin_var_descriptor, t_comin_var_ptr
  implicit none
  private

  public :: comin_main

  integer, parameter :: outermost = 1  ! the domain that is perturbed

  type :: handle
    type(t_comin_var_ptr), pointer :: variable => null()
  end type handle

  type(handle) :: handles(size(names))

contains

  subroutine comin_main() bind(c)
    type(t_comin_plugin_info) :: plugin
    character(:), allocatable :: fault

    call comin_current_get_plugin_info(plugin)
    call ampt_icon_options(trim(plugin%options), fault)
    if (fault /= "") call comin_plugin_finish("ampt", fault)
    call comin_callback_register(ep_secondary_constructor, start)
    call comin_callback_register(ep_atm_physics_before, before_physics)
    call comin_callback_register(ep_atm_microphysics_before, before_microphysics)
    call comin_callback_register(ep_atm_microphysics_after, after_microphysics)
    call comin_callback_register(ep_atm_checkpoint_after, checkpoint)
    call comin_callback_register(ep_destructor, finish)
  end subroutine comin_main

  subroutine start() bind(c, name="")
    type(t_comin_descrdata_global), pointer :: global
    type(t_comin_descrdata_domain), pointer :: domain
    type(t_comin_descrdata_simulation_interval), pointer :: dates
    integer, allocatable :: first(:), last(:)
    integer :: b

    global => comin_descrdata_get_global()
    domain => comin_descrdata_get_domain(outermost)
    dates => comin_descrdata_get_simulation_interval()
    if (global%n_dom > 1) call warn("only domain 1 is perturbed, and not its nests.")
    call find_variables()

    ! Physics leaves out the halos, and the rows at a limited area's boundary.
    allocate (first(domain%cells%nblks), source=1)
    allocate (last(domain%cells%nblks), source=0)
    associate (from => global%grf_bdywidth_c + 1, to => global%min_rlcell_int, &
        cells => domain%cells)
      do b = cells%start_block(from), cells%end_block(to)
        call comin_descrdata_get_cell_indices(outermost, b, cells%start_block(from), &
          cells%end_block(to), first(b), last(b), from, to)
      end do
      call ampt_icon_start(comin_parallel_get_host_mpi_comm(), dates%exp_start, dates%run_start, &
        comin_descrdata_get_timesteplength(outermost), first, last, cells%clon, cells%clat, &
        cells%area, global%vct_a, cells%hhl)
    end associate
  end subroutine start

  subroutine before_physics() bind(c, name="")
    if (comin_current_get_domain_id() == outermost) call ampt_icon_before_physics(now(), arrays())
  end subroutine before_physics

  subroutine before_microphysics() bind(c, name="")
    if (comin_current_get_domain_id() == outermost) call ampt_icon_before_microphysics(arrays())
  end subroutine before_microphysics

  subroutine after_microphysics() bind(c, name="")
    if (comin_current_get_domain_id() == outermost) call ampt_icon_after_microphysics(arrays())
  end subroutine after_microphysics

  subroutine checkpoint() bind(c, name="")
    call ampt_icon_save(now())
  end subroutine checkpoint

  subroutine finish() bind(c, name="")
    call ampt_icon_finish()
  end subroutine finish

  subroutine find_variables()
    integer :: i

    do i = 1, size(names)
      if (is_offered(names(i))) then
        call comin_var_get([ep_atm_physics_before, ep_atm_microphysics_before, &
          ep_atm_microphysics_after], t_comin_var_descriptor(name=names(i), id=outermost), &
          ior(comin_flag_read, merge(comin_flag_write, 0, i <= written)), handles(i)%variable)
      else if (i <= required) then
        call comin_plugin_finish("ampt", "ICON has no " // trim(names(i)) // &
          ". The plugin needs the NWP physics: iforcing = 3.")
      else
        call warn(trim(names(i)) // " is left out of the tendencies: with mixed precision, " // &
          "ComIn does not offer it.")
      end if
    end do
  end subroutine find_variables

  logical function is_offered(name)
    character(*), intent(in) :: name
    type(t_comin_var_descr_list_item), pointer :: item

    is_offered = .false.
    item => comin_var_get_descr_list_head()
    do while (associated(item) .and. .not. is_offered)
      is_offered = item%item_value%name == name .and. item%item_value%id == outermost
      item => item%next()
    end do
  end function is_offered

  !> Time levels swap, so each callback asks anew where the arrays are.
  function arrays()
    type(icon_array) :: arrays(size(names))
    integer :: i

    do i = 1, size(names)
      nullify (arrays(i)%at)
      if (associated(handles(i)%variable)) arrays(i)%at => comin_var_to_3d(handles(i)%variable)
    end do
  end function arrays

  function now()
    character(:), allocatable :: now

    call comin_current_get_datetime(now)
  end function now

  subroutine warn(text)
    character(*), intent(in) :: text

    if (comin_parallel_get_host_mpi_rank() == 0) write (error_unit, "(2a)") "ampt: warning: ", text
  end subroutine warn

end module ampt_comin
