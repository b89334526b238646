! What ComIn's releases share, as far as the plugin uses it, and the model's side of it.
! As on a GPU, a plugin sees copies, which are right only at the entry points that it asked for.
module comin_common
  use, intrinsic :: iso_c_binding, only: c_funloc, c_funptr, c_f_procpointer, c_null_funptr, &
    c_associated
  use, intrinsic :: iso_fortran_env, only: error_unit, real32, real64
  use mpi, only: mpi_abort, mpi_comm_rank, mpi_comm_world
  implicit none
  public

  integer, parameter :: ep_secondary_constructor = 1, ep_atm_physics_before = 2
  integer, parameter :: ep_atm_surface_before = 3, ep_atm_microphysics_before = 4
  integer, parameter :: ep_atm_microphysics_after = 5, ep_atm_checkpoint_after = 6
  integer, parameter :: ep_destructor = 7, comin_flag_read = 2, comin_flag_write = 4
  integer, parameter :: comin_var_datatype_double = 1, comin_var_datatype_float = 2
  integer, parameter :: comin_var_datatype_int = 3, not_offered = 0
  real(real64), parameter :: unused = 2.0_real64**100  ! where a plugin has no business

  type :: t_comin_plugin_info
    character(:), allocatable :: options
  end type t_comin_plugin_info

  type :: t_comin_var_descriptor
    character(:), allocatable :: name
    integer :: id
  end type t_comin_var_descriptor

  type :: t_comin_descrdata_global
    integer :: n_dom, nproma, grf_bdywidth_c = 4, min_rlcell_int = -4
    real(real64), allocatable :: vct_a(:)
  end type t_comin_descrdata_global

  type :: cells_of_domain
    integer :: ncells, ncells_global, nblks
    integer, dimension(-8:5) :: start_block = 0, end_block = 0, start_index = 0, end_index = 0
    integer, allocatable :: glb_index(:)
    real(real64), allocatable :: clon(:, :), clat(:, :), area(:, :), hhl(:, :, :)
  end type cells_of_domain

  type :: t_comin_descrdata_domain
    integer :: nshift_total
    real(real64) :: dom_start, dom_end, dt
    type(cells_of_domain) :: cells
  end type t_comin_descrdata_domain

  type :: t_comin_descrdata_simulation_interval
    character(32) :: exp_start, run_start
  end type t_comin_descrdata_simulation_interval

  type :: variable
    type(t_comin_var_descriptor) :: descriptor
    integer :: datatype, levels  ! without levels, it is (nproma, block, 1)
    integer :: flags(ep_destructor) = 0
    real(real64), allocatable :: values(:, :, :), double(:, :, :, :)
    real(real32), allocatable :: single(:, :, :, :)
    integer, allocatable :: whole(:, :, :)
  end type variable

  abstract interface
    subroutine callback() bind(c)
      implicit none
    end subroutine callback
  end interface

  type(t_comin_descrdata_global), target :: global
  type(t_comin_descrdata_domain), target :: patches(3)
  type(t_comin_descrdata_simulation_interval), target :: interval
  type(variable), allocatable, target :: variables(:)
  character(:), allocatable :: plugin_options, clock
  integer, protected :: copy = 1  ! the copies take turns, as time levels do
  integer, private :: current_domain, current_entry_point
  type(c_funptr), private :: callbacks(ep_destructor) = c_null_funptr

contains

  subroutine enter(entry_point, id)
    integer, intent(in) :: entry_point, id
    procedure(callback), pointer :: plugin
    integer :: i

    if (.not. c_associated(callbacks(entry_point))) return
    current_domain = id
    current_entry_point = entry_point
    copy = 3 - copy
    do i = 1, size(variables)
      associate (v => variables(i))
        if (all(v%flags == 0) .or. v%descriptor%id /= id) cycle
        v%double = unused
        if (iand(v%flags(entry_point), comin_flag_read) /= 0) v%double(:, :, :, copy) = v%values
        if (v%datatype == comin_var_datatype_float) v%single = real(v%double, real32)
      end associate
    end do
    call c_f_procpointer(callbacks(entry_point), plugin)
    call plugin()
    do i = 1, size(variables)
      associate (v => variables(i))
        if (iand(v%flags(entry_point), comin_flag_write) == 0 .or. v%descriptor%id /= id) cycle
        if (v%datatype == comin_var_datatype_float) v%double = v%single
        v%values = v%double(:, :, :, copy)
      end associate
    end do
  end subroutine enter

  !> 0 if the model has no such variable.
  integer function place(name, id)
    character(*), intent(in) :: name
    integer, intent(in) :: id

    do place = size(variables), 1, -1
      if (variables(place)%descriptor%id == id .and. variables(place)%descriptor%name == name) exit
    end do
  end function place

  integer function requested(context, descriptor, flag) result(i)
    integer, intent(in) :: context(:), flag
    type(t_comin_var_descriptor), intent(in) :: descriptor

    if (current_entry_point /= ep_secondary_constructor) error stop "asked for too late"
    i = place(descriptor%name, descriptor%id)
    associate (v => variables(i))
      if (v%datatype == not_offered) error stop "asked for a variable that is not offered"
      v%flags(context) = merge(flag, v%flags(context), v%flags(context) == 0)
      if (allocated(v%double)) return
      v%double = spread(v%values, dim=4, ncopies=2)
      v%single = real(v%double, real32)
      if (v%datatype == comin_var_datatype_int) v%whole = nint(min(v%values, 99.0_real64))
    end associate
  end function requested

  subroutine comin_callback_register(entry_point, plugin)
    integer, intent(in) :: entry_point
    procedure(callback) :: plugin

    callbacks(entry_point) = c_funloc(plugin)
  end subroutine comin_callback_register

  subroutine comin_current_get_plugin_info(info)
    type(t_comin_plugin_info), intent(out) :: info

    info%options = plugin_options
  end subroutine comin_current_get_plugin_info

  subroutine comin_current_get_datetime(now)
    character(:), allocatable, intent(out) :: now

    now = clock
  end subroutine comin_current_get_datetime

  integer function comin_current_get_domain_id()
    comin_current_get_domain_id = current_domain
  end function comin_current_get_domain_id

  function comin_descrdata_get_global() result(answer)
    type(t_comin_descrdata_global), pointer :: answer

    answer => global
  end function comin_descrdata_get_global

  function comin_descrdata_get_domain(id) result(answer)
    integer, intent(in) :: id
    type(t_comin_descrdata_domain), pointer :: answer

    answer => patches(id)
  end function comin_descrdata_get_domain

  function comin_descrdata_get_simulation_interval() result(answer)
    type(t_comin_descrdata_simulation_interval), pointer :: answer

    answer => interval
  end function comin_descrdata_get_simulation_interval

  real(real64) function comin_descrdata_get_timesteplength(id)
    integer, intent(in) :: id

    comin_descrdata_get_timesteplength = patches(id)%dt
  end function comin_descrdata_get_timesteplength

  subroutine comin_descrdata_get_cell_indices(id, b, first_block, last_block, first, last, from, to)
    integer, intent(in) :: id, b, first_block, last_block, from, to
    integer, intent(out) :: first, last

    first = merge(patches(id)%cells%start_index(from), 1, b == first_block)
    last = merge(patches(id)%cells%end_index(to), global%nproma, b == last_block)
  end subroutine comin_descrdata_get_cell_indices

  integer function comin_parallel_get_host_mpi_comm()
    comin_parallel_get_host_mpi_comm = mpi_comm_world
  end function comin_parallel_get_host_mpi_comm

  integer function comin_parallel_get_host_mpi_rank() result(rank)
    integer :: status

    call mpi_comm_rank(mpi_comm_world, rank, status)
  end function comin_parallel_get_host_mpi_rank

  subroutine comin_plugin_finish(who, why)
    character(*), intent(in) :: who, why
    integer :: status

    write (error_unit, "(3a)") who, ": ", why
    flush (error_unit)
    call mpi_abort(mpi_comm_world, 1, status)
  end subroutine comin_plugin_finish

end module comin_common
