!> The CCPP scheme that perturbs temperature, wind and humidity, by AMPT, SPPT or both. It stands
!> at the end of the physics, whose tendency is the change of the state. See docs/hosts/ccpp.md.
module ampt_ccpp
  use mpi_f08, only: MPI_Comm
  use ampt, only: ampt_apply, ampt_collect, ampt_field, ampt_get, ampt_needs
  use ampt_ccpp_domains, only: finish_domains, has_just_started, has_stepped, is_running, &
    next_time, options, own, refuse, renew_domains, save_domains, spp_names, start_domains
  use ampt_ccpp_step, only: require_chunk, step, step_plan
  use ampt_coupling, only: warn
  use machine, only: kind_phys
  implicit none
  private

  public :: ampt_ccpp_init, ampt_ccpp_timestep_init, ampt_ccpp_run, ampt_ccpp_timestep_finalize
  public :: ampt_ccpp_finalize, ampt_ccpp_save

  character(len=2), parameter :: names(4) = ["t ", "u ", "v ", "qv"]

contains

  !> Collective. A host that has no `lines` of its namelist in memory leaves `settings` undefined.
  !> \section arg_table_ampt_ccpp_init Argument Table
  !! \htmlinclude ampt_ccpp_init.html
  !!
  subroutine ampt_ccpp_init(comm, settings, lines, path, tile, start, now, restarts, lon, lat, &
      area, ak, bk, errmsg, errflg)
    type(MPI_Comm), intent(in) :: comm
    character(len=*), intent(in) :: settings(:), path
    integer, intent(in) :: lines, tile, start(:), now(:)
    logical, intent(in) :: restarts
    real(kind_phys), intent(in) :: lon(:), lat(:), area(:), ak(:), bk(:)
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    errmsg = ""
    errflg = 0
    if (has_just_started(start, now)) return
    step = step_plan()
    if (lines > 0) then
      call start_domains(comm, settings, "", tile, start, now, restarts, lon, lat, area, ak, bk, &
        errmsg, errflg)
    else
      call start_domains(comm, [character ::], path, tile, start, now, restarts, lon, lat, area, &
        ak, bk, errmsg, errflg)
    end if
    if (errflg /= 0) return
    allocate (step%runs(size(area)), step%is_kept(size(area)))
  end subroutine ampt_ccpp_init

  !> Collective. Renews the patterns, and the scalings from the tendencies of the step before.
  !> \section arg_table_ampt_ccpp_timestep_init Argument Table
  !! \htmlinclude ampt_ccpp_timestep_init.html
  !!
  subroutine ampt_ccpp_timestep_init(now, dt, lon, lat, p_interface, errmsg, errflg)
    integer, intent(in) :: now(:)
    real(kind_phys), intent(in) :: dt, lon(:), lat(:), p_interface(:, :)
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    logical :: is_first

    errmsg = ""
    errflg = 0
    if (.not. is_running) call refuse("ampt_ccpp_init has not succeeded.", errmsg, errflg)
    if (errflg /= 0) return
    if (step%is_open .and. all(now == step%date)) return  ! a second group lists the scheme
    step%is_open = .false.
    is_first = .not. own%stepped
    call renew_domains(now, dt, lon, lat, p_interface, step%renewed, errmsg, errflg)
    if (errflg /= 0) return
    step%is_open = .true.
    step%date = now
    step%dt = dt
    step%runs(:) = 0
    step%is_kept(:) = .false.
    if (.not. own%started) return
    if (is_first) call find_schemes(size(p_interface, 1), size(p_interface, 2) - 1)
    call plan_step(size(p_interface, 1), size(p_interface, 2) - 1)
  end subroutine ampt_ccpp_timestep_init

  !> On one chunk. Threads may call it at once.
  !> \section arg_table_ampt_ccpp_run Argument Table
  !! \htmlinclude ampt_ccpp_run.html
  !!
  subroutine ampt_ccpp_run(first, p, t_before, u_before, v_before, qv_before, t, u, v, qv, &
      errmsg, errflg)
    integer, intent(in) :: first
    real(kind_phys), intent(in), target :: p(:, :)
    real(kind_phys), intent(in) :: t_before(:, :), u_before(:, :), v_before(:, :), qv_before(:, :)
    real(kind_phys), intent(inout), target :: t(:, :), u(:, :), v(:, :), qv(:, :)
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    real(kind_phys), allocatable, target :: tendency(:, :, :)
    type(ampt_field) :: fields(9)
    integer :: last, n, i

    call require_chunk(first, size(t, 1), errmsg, errflg)
    if (errflg /= 0 .or. size(t, 1) == 0) return
    last = first + size(t, 1) - 1
    step%runs(first:last) = step%runs(first:last) + 1
    if (step%spares_latent_heat .and. .not. all(step%is_kept(first:last))) then
      call refuse("SPPT is to leave out latent heating. List ampt_ccpp_before_microphysics " // &
        "ahead of the microphysics, or set sppt_latent_heat = .true. in &stochastic.", &
        errmsg, errflg)
      return
    end if

    n = merge(4, 0, step%collects .or. any(step%multiplies))
    allocate (tendency(size(t, 1), size(t, 2), n))
    if (size(tendency) > 0) then
      tendency(:, :, 1) = (t - t_before) / step%dt
      tendency(:, :, 2) = (u - u_before) / step%dt
      tendency(:, :, 3) = (v - v_before) / step%dt
      tendency(:, :, 4) = (qv - qv_before) / step%dt
    end if
    if (step%collects) then
      do i = 1, 4
        fields(i) = ampt_field(trim(names(i)) // "_ampt_tend", tendency(:, :, i))
      end do
      call ampt_collect(own%perturber, fields(:4), [first], errflg, errmsg)
    end if
    if (errflg /= 0 .or. .not. step%perturbs) return

    if (step%spares_latent_heat) then
      tendency(:, :, 1) = (step%t_kept(first:last, :) - t_before) / step%dt
      tendency(:, :, 4) = (step%qv_kept(first:last, :) - qv_before) / step%dt
    end if
    fields(:5) = [ampt_field("t", t), ampt_field("u", u), ampt_field("v", v), &
      ampt_field("qv", qv), ampt_field("p", p)]
    n = 5
    do i = 1, 4
      if (.not. step%multiplies(i)) cycle
      n = n + 1
      fields(n) = ampt_field(trim(names(i)) // "_tend", tendency(:, :, i))
    end do
    call ampt_apply(own%perturber, own%time, own%dt, fields(:n), [first], errflg, errmsg)
  end subroutine ampt_ccpp_run

  !> Refuses a suite in which the state has not received what the settings ask for.
  !> \section arg_table_ampt_ccpp_timestep_finalize Argument Table
  !! \htmlinclude ampt_ccpp_timestep_finalize.html
  !!
  subroutine ampt_ccpp_timestep_finalize(errmsg, errflg)
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    errmsg = ""
    errflg = 0
    if (.not. step%is_open) return
    step%is_open = .false.
    if (any(step%runs /= 1)) then
      call refuse("ampt_ccpp must run once a step on every column. List it at the end of the " // &
        "physics, in a subcycle with loop=""1"".", errmsg, errflg)
    else if (any(step%has_pattern) .and. .not. step%has_spp_scheme) then
      call refuse("no scheme takes the patterns of &ampt. List ampt_ccpp_spp after ampt_ccpp " // &
        "in the suite, or remove them.", errmsg, errflg)
    end if
  end subroutine ampt_ccpp_timestep_finalize

  !> Collective.
  !> \section arg_table_ampt_ccpp_finalize Argument Table
  !! \htmlinclude ampt_ccpp_finalize.html
  !!
  subroutine ampt_ccpp_finalize(errmsg, errflg)
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    if (is_running .and. .not. has_stepped) then
      if (own%started) call warn(own%comm, "the host never called timestep_init of " // &
        "ampt_ccpp, so nothing was perturbed. UFS does not call it in the group 'stochastics'.")
    end if
    step = step_plan()
    call finish_domains(errmsg, errflg)
  end subroutine ampt_ccpp_finalize

  !> CCPP has no phase for restart files, so the host calls this where it writes its own, on the
  !> ranks of all domains. The paths begin with `prefix`, such as 'RESTART/20240301.000000.'.
  subroutine ampt_ccpp_save(prefix, errmsg, errflg)
    character(len=*), intent(in) :: prefix
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    errmsg = ""
    errflg = 0
    if (is_running) call save_domains(trim(prefix), errmsg, errflg)  ! the suite may lack the scheme
  end subroutine ampt_ccpp_save

  !> What `ampt_get` offers after a renewal shows what the settings have switched on.
  subroutine find_schemes(columns, levels)
    integer, intent(in) :: columns, levels
    real(kind_phys), allocatable, target :: factor(:, :)
    integer :: i, status

    allocate (factor(columns, levels))
    call ampt_get(own%perturber, ampt_field("sppt_factor", factor), status)
    step%has_sppt = status == 0
    do i = 1, size(spp_names)
      call ampt_get(own%perturber, ampt_field(trim(spp_names(i)) // "_factor", factor), status)
      step%has_pattern(i) = status == 0
    end do
  end subroutine find_schemes

  !> Asks here what the threads need to know, since asking takes a lock.
  subroutine plan_step(columns, levels)
    integer, intent(in) :: columns, levels
    integer :: i

    step%perturbs = any([(own%needs(names(i)), i = 1, 4)])
    step%multiplies = .false.
    if (step%has_sppt .and. step%perturbs) then
      step%multiplies = [(own%needs(trim(names(i)) // "_tend"), i = 1, 4)]
    end if
    step%collects = ampt_needs(own%perturber, next_time(), "ampt_tend")
    ! Nothing from before begin_time counts, so a member has the same bits if it branches there.
    if (step%collects .and. .not. step%perturbs) then
      step%collects = .not. any([(ampt_needs(own%perturber, next_time(), names(i)), i = 1, 4)])
    end if

    step%spares_latent_heat = any(step%multiplies([1, 4])) .and. .not. options%sppt_latent_heat
    if (step%spares_latent_heat .and. .not. allocated(step%t_kept)) then
      allocate (step%t_kept(columns, levels), step%qv_kept(columns, levels))
    end if
  end subroutine plan_step

end module ampt_ccpp
