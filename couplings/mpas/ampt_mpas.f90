!> ampt in MPAS-Atmosphere. docs/hosts/mpas.md has the lines that call it.
!> It uses nothing of MPAS's own. No call passes `stat`, so an error ends the job.
module ampt_mpas
  use, intrinsic :: iso_c_binding, only: c_associated, c_loc, c_ptr
  use, intrinsic :: iso_fortran_env, only: int64
  !$ use omp_lib, only: omp_get_max_threads
  use ampt, only: ampt_apply, ampt_columns, ampt_field
  use ampt_coupling, only: coupled_domain, fail, given_or, model_start, wp
  use ampt_mpas_air, only: mpas_air
  use ampt_mpas_arrays, only: address_of, ampt_arrays, ampt_cells
  use ampt_mpas_clock, only: mpas_clock, restart_path, resume_before_initial_time
  use ampt_mpas_land, only: mpas_land
  use ampt_mpas_mesh, only: columns_on_plane, columns_on_sphere, winds_follow_axes
  implicit none
  private

  public :: ampt_arrays, ampt_cells
  public :: ampt_mpas_start, ampt_mpas_step, ampt_mpas_save, ampt_mpas_finish

  !> What belongs to one mpas_init. JEDI makes one for each of its geometries, and keeps them all.
  type :: mpas_domain
    integer :: id = 0, cells = 0
    type(c_ptr) :: theta_m, rho_zz  ! their first time levels at the start
    character(:), allocatable :: namelist_file
    type(coupled_domain) :: coupled
    type(mpas_clock) :: clock
    type(mpas_air) :: air
    type(mpas_land) :: land
    type(mpas_domain), pointer :: older => null()
  end type mpas_domain

  type(mpas_domain), pointer :: newest => null()

contains

  !> Starts at the date `now`, when MPAS's `Time` is `elapsed`. `start_date` is its `initial_time`.
  !> A domain whose namelist names no member starts without ampt, and is refused only if it steps.
  subroutine ampt_mpas_start(comm, start_date, now, elapsed, time_step, wltsmc, refsmc, &
      domain_id, namelist_file, do_restart, on_a_sphere, radius, period, &
      noahmp_wltsmc, noahmp_refsmc)
    integer, intent(in) :: comm
    character(*), intent(in) :: start_date, now
    real(wp), intent(in) :: elapsed, time_step    ! s
    real(wp), intent(in) :: wltsmc(:), refsmc(:)  ! Noah's wilting points and field capacities
    integer, intent(in), optional :: domain_id
    character(*), intent(in), optional :: namelist_file
    logical, intent(in), optional :: do_restart, on_a_sphere
    real(wp), intent(in), optional :: radius, period(2)  ! m; of a sphere, and of a plane
    real(wp), intent(in), optional :: noahmp_wltsmc(:), noahmp_refsmc(:)  ! absent under Noah
    type(mpas_domain), pointer :: domain
    type(model_start) :: model
    type(ampt_columns) :: columns
    logical :: sppt_latent_heat

    domain => new_domain(domain_id, namelist_file)
    call read_options(domain%namelist_file, model%member, sppt_latent_heat)
    if (model%member < 0) return

    call domain%air%start(sppt_latent_heat)
    if (present(noahmp_wltsmc) .and. present(noahmp_refsmc)) then
      call domain%land%start(noahmp_wltsmc, noahmp_refsmc)
    else
      call domain%land%start(wltsmc, refsmc)
    end if
    model%name = "MPAS"
    model%comm = comm
    model%settings_path = domain%namelist_file
    call domain%clock%describe(model, start_date, now, elapsed, time_step, &
      given_or(do_restart, elapsed > 0))
    if (given_or(on_a_sphere, .true.)) then
      call offer_fields(model, domain, winds_act=.true.)
      columns = columns_on_sphere(comm, radius)
    else
      call offer_fields(model, domain, winds_act=winds_follow_axes(comm))
      columns = columns_on_plane(comm, period)
    end if
    call resume_before_initial_time(domain%coupled, model, columns, start_date, elapsed)
    if (.not. domain%coupled%started) call domain%coupled%start(model, columns)
    call domain%clock%start(domain%coupled)
    call domain%land%remember(domain%coupled)
  end subroutine ampt_mpas_start

  !> Adds the perturbations to the soil and to the boundary layer's tendencies. Call it outside any
  !> parallel region: it opens its own, and gives each thread the cells that MPAS gives it.
  subroutine ampt_mpas_step(theta_m, qv, rho_zz, domain_id)
    real(wp), intent(in), target, dimension(:, :) :: theta_m, qv, rho_zz
    integer, intent(in), optional :: domain_id
    type(mpas_domain), pointer :: domain
    integer :: threads, thread, first, last
    logical :: renews

    domain => stepping_domain(domain_id, theta_m, rho_zz)
    threads = 1
    !$ threads = omp_get_max_threads()
    renews = domain%coupled%is_due()
    call domain%air%ask_needs(domain%coupled)
    call domain%land%measure(domain%coupled)

    if (renews) then
      !$omp parallel do private(first, last)
      do thread = 1, threads
        call share_out(domain%cells, thread, threads, first, last)
        call domain%air%derive(first, last, theta_m, qv, rho_zz)
      end do
      call domain%coupled%renew(fields(domain, 1, domain%cells, qv))
    end if
    !$omp parallel do private(first, last)
    do thread = 1, threads
      call share_out(domain%cells, thread, threads, first, last)
      if (last < first) cycle
      if (.not. renews) call domain%air%derive(first, last, theta_m, qv, rho_zz)
      call ampt_apply(domain%coupled%perturber, domain%coupled%time, domain%coupled%dt, &
        fields(domain, first, last, qv), [first])
    end do

    call domain%land%hand_back()
    call domain%clock%advance(domain%coupled)
    call domain%land%remember(domain%coupled)
  end subroutine ampt_mpas_step

  !> Writes ampt's restart file for the date `now`.
  subroutine ampt_mpas_save(now, domain_id)
    character(*), intent(in) :: now
    integer, intent(in), optional :: domain_id
    type(mpas_domain), pointer :: domain

    domain => found_domain(domain_id)
    if (associated(domain)) call domain%coupled%save(restart_path(now))
  end subroutine ampt_mpas_save

  !> A second call is harmless.
  subroutine ampt_mpas_finish(domain_id)
    integer, intent(in), optional :: domain_id
    type(mpas_domain), pointer :: domain, newer

    domain => found_domain(domain_id)
    if (.not. associated(domain)) return
    call domain%coupled%finish()
    if (associated(domain, newest)) then
      newest => domain%older
    else
      newer => newest
      do while (.not. associated(newer%older, domain))
        newer => newer%older
      end do
      newer%older => domain%older
    end if
    deallocate (domain)
  end subroutine ampt_mpas_finish

  function new_domain(id, namelist_file) result(domain)
    integer, intent(in), optional :: id
    character(*), intent(in), optional :: namelist_file
    type(mpas_domain), pointer :: domain

    allocate (domain)
    domain%older => newest
    newest => domain
    if (present(id)) domain%id = id
    domain%namelist_file = "namelist.atmosphere"
    if (present(namelist_file)) domain%namelist_file = trim(namelist_file)
    domain%cells = ampt_cells
    domain%theta_m = address_of("theta_m")
    domain%rho_zz = address_of("rho_zz")
  end function new_domain

  !> Without `id`, the one that started last. Null if there is none.
  function found_domain(id) result(domain)
    integer, intent(in), optional :: id
    type(mpas_domain), pointer :: domain

    domain => newest
    if (.not. present(id)) return
    do while (associated(domain))
      if (domain%id == id) return
      domain => domain%older
    end do
  end function found_domain

  function stepping_domain(id, theta_m, rho_zz) result(domain)
    integer, intent(in), optional :: id
    real(wp), intent(in), target, dimension(:, :) :: theta_m, rho_zz
    type(mpas_domain), pointer :: domain, owner

    ! A step gets the first time level of theta_m and the second of rho_zz. The levels swap after
    ! each step, so one of the two always lies where it was at the start.
    owner => newest
    do while (associated(owner))
      if (c_associated(owner%theta_m, c_loc(theta_m(1, 1)))) exit
      if (c_associated(owner%rho_zz, c_loc(rho_zz(1, 1)))) exit
      owner => owner%older
    end do

    domain => found_domain(id)
    if (.not. associated(domain)) then
      call fail("MPAS steps a domain that has not started. Call ampt_mpas_start in " // &
        "atm_core_init, and pass domainID to all calls or to none.")
    else if (associated(owner) .and. .not. associated(owner, domain)) then
      call fail("MPAS steps another domain than the one that started last. Pass domainID to " // &
        "all calls, and give each rank one block.")
    else if (.not. domain%coupled%started) then
      call fail(domain%namelist_file // " needs a group such as &stochastic member = 1 /")
    end if
  end function stepping_domain

  subroutine offer_fields(model, domain, winds_act)
    type(model_start), intent(inout) :: model
    type(mpas_domain), intent(in) :: domain
    logical, intent(in) :: winds_act

    model%fields = "theta u v qv t_so"
    model%hint = ""
    if (.not. domain%air%has_boundary_layer) then
      model%fields = "t_so"
      model%hint = "config_pbl_scheme is 'off', and ampt adds to that scheme's tendencies. "
    else if (.not. winds_act) then
      model%fields = "theta qv t_so"
      model%hint = "On this plane, MPAS does not turn the physics' u and v along x and y. "
    end if
    if (domain%land%has_tables) then
      model%fields = model%fields // " w_so"
    else
      model%hint = model%hint // "'w_so' and initial_soil need config_lsm_scheme = 'sf_noah', " // &
        "or 'sf_noahmp' with its tables passed to ampt_mpas_start."
    end if
  end subroutine offer_fields

  !> The group &stochastic, since MPAS itself knows of no members. Without it, `member` is -1.
  subroutine read_options(path, member, sppt_latent_heat)
    character(*), intent(in) :: path
    integer, intent(out) :: member
    logical, intent(out) :: sppt_latent_heat
    character(200) :: message
    integer :: unit, status
    logical :: exists
    namelist /stochastic/ member, sppt_latent_heat

    member = -1
    sppt_latent_heat = .false.
    inquire (file=path, exist=exists)
    if (.not. exists) return
    open (newunit=unit, file=path, action="read", status="old", iostat=status, iomsg=message)
    if (status /= 0) call fail(message)
    read (unit, nml=stochastic, iostat=status, iomsg=message)
    close (unit)
    if (status > 0) call fail(path // ": &stochastic: " // message)
  end subroutine read_options

  recursive function fields(domain, first, last, qv)
    type(mpas_domain), intent(in), target :: domain
    integer, intent(in) :: first, last
    real(wp), intent(in), target :: qv(:, :)
    type(ampt_field), allocatable :: fields(:)

    fields = [domain%air%fields(first, last, qv), domain%land%soil%fields([first], [last])]
  end function fields

  pure subroutine share_out(cells, thread, threads, first, last)
    integer, intent(in) :: cells, thread, threads
    integer, intent(out) :: first, last

    first = int((thread - 1) * int(cells, int64) / threads) + 1
    last = int(thread * int(cells, int64) / threads)
  end subroutine share_out

end module ampt_mpas
