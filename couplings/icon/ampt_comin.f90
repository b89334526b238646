!> The plugin that ICON loads. docs/hosts/icon.md says how to use it.
!> All that depends on ComIn's release is in the module ampt_comin_variables.
module ampt_comin
  use mpi, only: mpi_comm_free, mpi_comm_null, mpi_comm_split, mpi_undefined
  use ampt_comin_requests, only: count_tiles, domain_variables, may_have_increments
  use ampt_comin_variables, only: find_soil_types
  use ampt_coupling, only: fail, seconds_between, wp
  use ampt_icon_domain, only: icon_domain
  use ampt_icon_mesh, only: icon_mesh, mesh_of
  use ampt_icon_plugin_options, only: plugin_options, read_options
  use comin_plugin_interface, only: comin_callback_register, comin_current_get_datetime, &
    comin_current_get_domain_id, comin_current_get_plugin_info, comin_descrdata_get_cell_indices, &
    comin_descrdata_get_domain, comin_descrdata_get_global, &
    comin_descrdata_get_simulation_interval, comin_descrdata_get_timesteplength, &
    comin_parallel_get_host_mpi_comm, comin_plugin_finish, ep_atm_checkpoint_after, &
    ep_atm_microphysics_after, ep_atm_microphysics_before, ep_atm_physics_before, &
    ep_atm_surface_before, ep_destructor, ep_secondary_constructor, t_comin_descrdata_domain, &
    t_comin_descrdata_global, t_comin_descrdata_simulation_interval, t_comin_plugin_info
  implicit none
  private

  public :: comin_main

  type, extends(icon_domain) :: plugin_domain
    type(domain_variables) :: variables
    integer :: depth = 0                ! the number of domains round it
    logical :: halfway = .false.        ! through its parent's step
    real(wp) :: end_time = huge(1.0_wp)
  end type plugin_domain

  type(plugin_options) :: options
  type(plugin_domain), allocatable, target :: domains(:)
  character(:), allocatable :: start_date
  real(wp), allocatable :: step_began(:)  ! s after the start date; of the latest at each depth

contains

  subroutine comin_main() bind(c)
    type(t_comin_plugin_info) :: plugin
    character(:), allocatable :: fault

    call comin_current_get_plugin_info(plugin)
    call read_options(trim(plugin%options), options, fault)
    if (fault /= "") call comin_plugin_finish("ampt", fault)
    call comin_callback_register(ep_secondary_constructor, start)
    call comin_callback_register(ep_atm_physics_before, before_physics)
    call comin_callback_register(ep_atm_surface_before, before_surface)
    call comin_callback_register(ep_atm_microphysics_before, before_microphysics)
    call comin_callback_register(ep_atm_microphysics_after, after_microphysics)
    call comin_callback_register(ep_atm_checkpoint_after, checkpoint)
    call comin_callback_register(ep_destructor, finish)
  end subroutine comin_main

  subroutine start() bind(c, name="")
    type(t_comin_descrdata_global), pointer :: global
    type(t_comin_descrdata_simulation_interval), pointer :: dates
    integer :: id, comm

    global => comin_descrdata_get_global()
    dates => comin_descrdata_get_simulation_interval()
    start_date = trim(dates%exp_start)
    allocate (domains(global%n_dom), step_began(0:global%n_dom))
    do id = 1, size(domains)
      domains(id)%id = id
      domains(id)%dt = real(comin_descrdata_get_timesteplength(id), wp)
      domains(id)%depth = nint(log(domains(1)%dt / domains(id)%dt) / log(2.0_wp))
      comm = comin_parallel_get_host_mpi_comm()
      if (id > 1) call find_ranks_of_nest(domains(id), dates%run_start, comm)
      if (comm /= mpi_comm_null) call start_domain(domains(id), dates%run_start, comm)
    end do
  end subroutine start

  !> With patch_weight, a nest runs on some of the ranks, and the others get none of its callbacks.
  !> `comm` becomes null on those, and on all if the nest has ended.
  subroutine find_ranks_of_nest(nest, now, comm)
    type(plugin_domain), intent(inout) :: nest
    character(*), intent(in) :: now
    integer, intent(inout) :: comm
    type(t_comin_descrdata_domain), pointer :: patch
    integer :: all_ranks, colour, status

    patch => comin_descrdata_get_domain(nest%id)
    nest%end_time = real(patch%dom_end, wp)
    colour = merge(0, mpi_undefined, patch%cells%ncells > 0)
    if (seconds_between(start_date, now) >= nest%end_time) colour = mpi_undefined
    all_ranks = comm
    call mpi_comm_split(all_ranks, colour, 0, comm, status)
  end subroutine find_ranks_of_nest

  subroutine start_domain(domain, now, comm)
    type(plugin_domain), intent(inout), target :: domain
    character(*), intent(in) :: now
    integer, intent(in) :: comm

    domain%mesh = mesh_of_domain(domain%id, comm)
    if (domain%mesh%is_plane() .and. .not. options%is_torus()) then
      call fail("this grid is a torus, whose size ComIn does not tell. Add the grid file's " // &
        "domain_length and domain_height to the plugin's options, as in period=80000,69282.03")
    end if
    ! A torus may have a large-scale forcing, which ICON adds where it adds the increments of IAU.
    domain%has_increments = may_have_increments(domain%id)
    if (options%is_torus()) domain%has_increments = .true.
    call domain%variables%ask_for_air(domain%icon_domain)
    domain%has_land = count_tiles(domain%id) > 0
    if (domain%has_land) then
      call find_soil_types(domain%soil_type, domain%id, options%extpar_of(domain%id), &
        domain%mesh%owned, comm)
    end if

    if (domain%id == 1) call domain%start(options, start_date, now)
    if (domain%id > 1) call domain%start(options, start_date, now, domains(1)%ampt)
    if (.not. domain%perturbs_soil) return
    call domain%variables%ask_for_land(domain%id, size(options%soil_thickness()))
  end subroutine start_domain

  !> Physics leaves out the halos, and the rows at the boundary of a nest or a limited area.
  !> A nest may lack the top levels.
  type(icon_mesh) function mesh_of_domain(id, comm) result(mesh)
    integer, intent(in) :: id, comm
    type(t_comin_descrdata_global), pointer :: global
    type(t_comin_descrdata_domain), pointer :: patch
    integer, allocatable :: first(:), last(:)
    integer :: b

    global => comin_descrdata_get_global()
    patch => comin_descrdata_get_domain(id)
    allocate (first(patch%cells%nblks), source=1)
    allocate (last(patch%cells%nblks), source=0)
    associate (from => global%grf_bdywidth_c + 1, to => global%min_rlcell_int, cells => patch%cells)
      do b = cells%start_block(from), cells%end_block(to)
        call comin_descrdata_get_cell_indices(id, b, cells%start_block(from), &
          cells%end_block(to), first(b), last(b), from, to)
      end do
      mesh = mesh_of(comm, first, last, real(cells%clon, wp), real(cells%clat, wp), &
        real(cells%area, wp), real(global%vct_a(patch%nshift_total + 1:), wp), real(cells%hhl, wp))
    end associate
  end function mesh_of_domain

  !> ComIn's clock shows the end of the outermost domain's step throughout. A nest makes two steps
  !> straight after each of its parent's.
  subroutine before_physics() bind(c, name="")
    associate (domain => domains(comin_current_get_domain_id()))
      if (domain%depth == 0) then
        step_began(0) = seconds_between(start_date, now()) - domain%dt
      else
        step_began(domain%depth) = step_began(domain%depth - 1)
        if (domain%halfway) step_began(domain%depth) = step_began(domain%depth) + domain%dt
        domain%halfway = .not. domain%halfway
      end if
      if (.not. domain%ampt%started) return
      call domain%before_physics(step_began(domain%depth), domain%variables%air())
    end associate
  end subroutine before_physics

  subroutine before_surface() bind(c, name="")
    associate (domain => domains(comin_current_get_domain_id()))
      call domain%before_surface(domain%variables%air(), domain%variables%land())
    end associate
  end subroutine before_surface

  subroutine before_microphysics() bind(c, name="")
    associate (domain => domains(comin_current_get_domain_id()))
      call domain%before_microphysics(domain%variables%air())
    end associate
  end subroutine before_microphysics

  subroutine after_microphysics() bind(c, name="")
    associate (domain => domains(comin_current_get_domain_id()))
      call domain%after_microphysics(domain%variables%air(), domain%variables%land())
    end associate
  end subroutine after_microphysics

  !> A nest has a file while it is open.
  subroutine checkpoint() bind(c, name="")
    integer :: id

    call domains(1)%save(now())
    do id = 2, size(domains)
      if (seconds_between(start_date, now()) >= domains(id)%end_time) cycle
      if (domains(id)%has_begun) call domains(id)%save(now())
    end do
  end subroutine checkpoint

  subroutine finish() bind(c, name="")
    integer :: id, status

    do id = size(domains), 1, -1
      if (.not. domains(id)%ampt%started) cycle
      call domains(id)%ampt%finish()
      if (id > 1) call mpi_comm_free(domains(id)%mesh%comm, status)
    end do
    deallocate (domains, step_began)
  end subroutine finish

  function now()
    character(:), allocatable :: now

    call comin_current_get_datetime(now)
  end function now

end module ampt_comin
