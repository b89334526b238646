!> ampt in WRF (ARW). docs/hosts/wrf.md has the lines that call it. It uses nothing of WRF's own.
!>
!> Arrays come whole and under WRF's names: (i, k, j), with halos and a spare level on top.
!> `id` is WRF's number of the domain, and pairs are (x, y). An error ends the job.
module ampt_wrf
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt_coupling, only: coupled_domain, fail, given_or, model_start, restart_name, warn, wp
  use ampt_wrf_land, only: is_soil, noah_mp, offer_fields, ruc, set_limits, unknown_land_model, &
    whole_steps
  use ampt_wrf_patch, only: new_patch, start_on_patch, wrf_extent, wrf_patch
  use ampt_wrf_stepping, only: far_faces, wrf_stepper
  use ampt_wrf_tendencies, only: air_fields, heat, observation_nudging, u_wind, v_wind, vapour, &
    wrf_arrays
  implicit none
  private

  public :: ampt_wrf_start, ampt_wrf_before_physics, ampt_wrf_step, ampt_wrf_save, ampt_wrf_finish
  public :: ampt_wrf_before_nudging, ampt_wrf_after_nudging

  integer, parameter :: max_domains = 99
  character(*), parameter :: filter_remedy = "If this is a digital filter, pass " // &
    "filtering=grid%dfi_stage /= DFI_FST to ampt_wrf_start."

  type, extends(wrf_stepper) :: wrf_domain
    logical :: moist_theta = .false., has_moved = .false.
    integer :: land_model = unknown_land_model, parent_start(2) = 0
    real(real64) :: elapsed = 0  ! s; WRF's clock at the step's beginning
    logical :: is_nudged = .false.  ! by observations, in a step that reads the tendencies
    real(wp), allocatable :: nudging(:, :, :, :)
  end type wrf_domain

  type(wrf_domain), target :: domains(max_domains)
  logical :: has_restarted = .false.

contains

  !> Starts a domain on the first step of its forecast, and does nothing on later ones.
  subroutine ampt_wrf_start(id, parent_id, parent_start, comm, member, start_date, time, &
      domain_end, memory_start, patch_start, patch_end, spacing, periodic, phb, soil_layers, &
      use_theta_m, sppt_latent_heat, restart, filtering, land_model, mosaic)
    integer, intent(in) :: id, parent_id, parent_start(2), comm, member
    character(*), intent(in) :: start_date
    real(real64), intent(in) :: time  ! s since `start_date`
    integer, intent(in) :: domain_end(2), memory_start(2), patch_start(2), patch_end(2)
    real(wp), intent(in) :: spacing(2), phb(:, :, :)
    logical, intent(in) :: periodic(2)
    integer, intent(in) :: soil_layers, use_theta_m
    logical, intent(in), optional :: sppt_latent_heat
    logical, intent(in), optional :: restart    ! without it, any start after time 0 is a restart
    logical, intent(in), optional :: filtering  ! the step is a digital filter's, and is left alone
    integer, intent(in), optional :: land_model, mosaic  ! sf_surface_physics, sf_surface_mosaic
    type(wrf_domain), pointer :: d
    type(model_start) :: model
    logical :: has_mosaic, filters

    d => domains(id)
    filters = given_or(filtering, .false.)
    if (id == 1 .and. d%domain%started .and. (time < d%elapsed .or. filters)) then
      if (.not. present(filtering)) call fail("WRF's clock has gone back. " // filter_remedy)
      call ampt_wrf_finish()  ! this process begins another forecast
    end if
    if (filters) return
    if (d%domain%started) then
      if (id > 1 .and. any(parent_start /= d%parent_start)) call note_move(d)
      return
    end if

    d%moist_theta = use_theta_m == 1
    d%sppt_latent_heat = given_or(sppt_latent_heat, .false.)
    d%parent_start = parent_start
    if (present(land_model)) d%land_model = land_model
    has_mosaic = .false.
    if (present(mosaic)) has_mosaic = mosaic == 1
    if (id == 1) has_restarted = is_restart(restart, time, comm)

    model%name = "WRF"
    model%settings_path = "namelist.input"
    model%comm = comm
    model%member = member
    model%start_date = start_date
    model%elapsed = time
    if (has_restarted) model%restart = restart_path(id, time)
    call offer_fields(model, d%land_model, has_mosaic)
    call start_domain(d, merge(parent_id, 0, id > 1), model, wrf_extent(parent_start, domain_end, &
      memory_start, patch_start, patch_end, real(spacing, real64), periodic), phb, soil_layers)
  end subroutine ampt_wrf_start

  !> Notes the time, and the soil before the land model moves it, since that leaves no tendency.
  subroutine ampt_wrf_before_physics(id, time, dt, tslb, smois)
    integer, intent(in) :: id
    real(real64), intent(in) :: time
    real(wp), intent(in) :: dt, tslb(:, :, :), smois(:, :, :)

    associate (d => domains(id), p => domains(id)%patch)
      if (.not. d%domain%started) return
      if (dt < 0) call fail("WRF steps backward. " // filter_remedy)
      d%elapsed = time
      d%is_nudged = .false.
      call d%domain%set_clock(time, real(dt, real64))
      call d%soil%remember(d%domain, tslb(p%i0:p%i1, :, p%j0:p%j1), smois(p%i0:p%i1, :, p%j0:p%j1))
    end associate
  end subroutine ampt_wrf_before_physics

  !> Observation nudging has no arrays of its own. It is the change from this call to the next.
  subroutine ampt_wrf_before_nudging(id, t_tendf, ru_tendf, rv_tendf, qv_tendf)
    integer, intent(in) :: id
    real(wp), intent(in), dimension(:, :, :) :: t_tendf, ru_tendf, rv_tendf, qv_tendf

    associate (d => domains(id))
      if (d%domain%started) d%is_nudged = d%reads_tendencies()
      if (.not. d%is_nudged) return
      if (.not. allocated(d%nudging)) then
        allocate (d%nudging(size(t_tendf, 1), size(t_tendf, 2), size(t_tendf, 3), air_fields))
      end if
      d%nudging(:, :, :, :) = 0
      call ampt_wrf_after_nudging(id, t_tendf, ru_tendf, rv_tendf, qv_tendf)
    end associate
  end subroutine ampt_wrf_before_nudging

  subroutine ampt_wrf_after_nudging(id, t_tendf, ru_tendf, rv_tendf, qv_tendf)
    integer, intent(in) :: id
    real(wp), intent(in), dimension(:, :, :) :: t_tendf, ru_tendf, rv_tendf, qv_tendf

    if (.not. domains(id)%is_nudged) return
    call take_difference(domains(id), heat, t_tendf)
    call take_difference(domains(id), u_wind, ru_tendf)
    call take_difference(domains(id), v_wind, rv_tendf)
    call take_difference(domains(id), vapour, qv_tendf)
  end subroutine ampt_wrf_after_nudging

  !> Adds the perturbations to the physics' tendencies, which WRF holds over the Runge-Kutta stages,
  !> and to the soil.
  subroutine ampt_wrf_step(id, c1h, c2h, dnw, mut, muu, muv, t_tendf, ru_tendf, rv_tendf, &
      qv_tendf, rthndgdten, rundgdten, rvndgdten, rqvndgdten, h_diabatic, qv_diabatic, th_phy, &
      t_phy, p_phy, qv, tslb, smois, sh2o, xland, isltyp, wltsmc, refsmc, ruc_wltsmc, ruc_refsmc, &
      smcwlt_table, smcref_table, xice, land_step, rthiauten, ruiauten, rviauten, rqviauten)
    integer, intent(in) :: id
    ! The members of `grid` are pointers, which gfortran would copy to make them `contiguous`.
    real(wp), intent(in), target :: c1h(:), c2h(:), dnw(:), mut(:, :), muu(:, :), muv(:, :)
    real(wp), intent(inout), contiguous, target, dimension(:, :, :) :: t_tendf, ru_tendf, &
      rv_tendf, qv_tendf
    real(wp), intent(in), target, dimension(:, :, :) :: rthndgdten, rundgdten, rvndgdten, &
      rqvndgdten, h_diabatic, qv_diabatic, t_phy, p_phy
    real(wp), intent(in), contiguous, target, dimension(:, :, :) :: th_phy, qv
    real(wp), intent(inout), dimension(:, :, :) :: tslb, smois, sh2o
    real(wp), intent(in) :: xland(:, :)
    integer, intent(in) :: isltyp(:, :)
    real(wp), intent(in) :: wltsmc(:), refsmc(:)                        ! Noah's tables
    real(wp), intent(in), optional :: ruc_wltsmc(:), ruc_refsmc(:)      ! RUC's
    real(wp), intent(in), optional :: smcwlt_table(:), smcref_table(:)  ! Noah-MP's
    real(wp), intent(in), optional :: xice(:, :)
    real(wp), intent(in), optional :: land_step  ! s between the soil's moves; 0 for every step
    real(wp), intent(in), target, optional, dimension(:, :, :) :: rthiauten, ruiauten, rviauten, &
      rqviauten
    type(wrf_domain), pointer :: d
    type(wrf_arrays) :: wrf
    integer :: i0, i1, j0, j1

    d => domains(id)
    if (.not. d%domain%started) return
    i0 = d%patch%i0
    i1 = d%patch%i1
    j0 = d%patch%j0
    j1 = d%patch%j1
    call point_at_air()
    call prepare_soil()
    call d%perturb(wrf)
    call d%soil%hand_back(tslb(i0:i1, :, j0:j1), smois(i0:i1, :, j0:j1), sh2o(i0:i1, :, j0:j1))

  contains

    subroutine point_at_air()
      integer :: n

      wrf%i0 = i0
      wrf%moist_theta = d%moist_theta
      wrf%c1h => c1h
      wrf%c2h => c2h
      wrf%dnw => dnw
      wrf%h_diabatic => h_diabatic
      wrf%qv_diabatic => qv_diabatic
      wrf%theta => th_phy
      wrf%t => t_phy
      wrf%p => p_phy
      wrf%qv => qv
      call wrf%point_at(heat, mut, t_tendf, rthndgdten, rthiauten)
      call wrf%point_at(u_wind, muu, ru_tendf, rundgdten, ruiauten)
      call wrf%point_at(v_wind, muv, rv_tendf, rvndgdten, rviauten)
      call wrf%point_at(vapour, mut, qv_tendf, rqvndgdten, rqviauten)
      do n = 1, merge(air_fields, 0, d%is_nudged)
        wrf%increments(n, observation_nudging)%at => d%nudging(:, :, :, n)
      end do
    end subroutine point_at_air

    subroutine prepare_soil()
      real(real64), allocatable :: span  ! absent unless it is allocated

      if (d%soil%is_used(d%domain)) then
        if (present(xice)) then
          d%soil%land(:, :) = is_soil(xland(i0:i1, j0:j1), isltyp(i0:i1, j0:j1), xice(i0:i1, j0:j1))
        else
          d%soil%land(:, :) = is_soil(xland(i0:i1, j0:j1), isltyp(i0:i1, j0:j1))
        end if
        if (d%domain%needs("field_capacity")) call choose_tables(isltyp(i0:i1, j0:j1))
        if (present(land_step)) span = whole_steps(land_step, d%domain%dt)
      end if
      call d%soil%measure(d%domain, tslb(i0:i1, :, j0:j1), smois(i0:i1, :, j0:j1), span)
    end subroutine prepare_soil

    subroutine choose_tables(soil_type)
      integer, intent(in) :: soil_type(:, :)

      if (d%land_model == ruc .and. present(ruc_wltsmc) .and. present(ruc_refsmc)) then
        call set_limits(d%soil, soil_type, ruc_wltsmc, ruc_refsmc)
      else if (d%land_model == noah_mp .and. present(smcwlt_table) .and. present(smcref_table)) then
        call set_limits(d%soil, soil_type, smcwlt_table, smcref_table)
      else
        call set_limits(d%soil, soil_type, wltsmc, refsmc)
      end if
    end subroutine choose_tables

  end subroutine ampt_wrf_step

  !> Writes a domain's restart file, unless it is a nest that has not begun.
  subroutine ampt_wrf_save(id)
    integer, intent(in) :: id

    associate (d => domains(id))
      call d%domain%save(restart_path(id, d%elapsed + d%domain%dt))
    end associate
  end subroutine ampt_wrf_save

  !> The process may then start another forecast.
  subroutine ampt_wrf_finish()
    integer :: id

    do id = max_domains, 1, -1
      if (domains(id)%domain%started) call domains(id)%domain%finish()
      call forget(domains(id))
    end do
  end subroutine ampt_wrf_finish

  !> Restart files and scaling records of release 0.2 fit only the grid as it was then described.
  subroutine start_domain(d, parent_id, model, extent, phb, soil_layers)
    type(wrf_domain), intent(inout) :: d
    integer, intent(in) :: parent_id, soil_layers
    type(model_start), intent(in) :: model
    type(wrf_extent), intent(in) :: extent
    real(wp), intent(in) :: phb(:, :, :)
    type(coupled_domain), pointer :: parent
    type(wrf_patch), pointer :: parents_patch
    character(:), allocatable :: refusal, second_refusal

    nullify (parent, parents_patch)  ! which makes the arguments absent
    if (parent_id > 0) then
      parent => domains(parent_id)%domain
      parents_patch => domains(parent_id)%patch
    end if
    d%patch = new_patch(extent, phb, model%comm, .false., parents_patch)
    call start_on_patch(d%domain, model, d%patch, soil_layers, parent, refusal)
    if (refusal /= "") then
      d%patch = new_patch(extent, phb, model%comm, .true., parents_patch)
      call start_on_patch(d%domain, model, d%patch, soil_layers, parent, second_refusal)
      if (second_refusal /= "") call fail(refusal)
      call warn(model%comm, "this run keeps the grid of release 0.2, with heights over the " // &
        "sea and a flat channel for the globe, because today's was refused: " // refusal)
    end if
    call d%soil%start([d%patch%nx, d%patch%ny], soil_layers)
  end subroutine start_domain

  !> The lines of release 0.2 do not say, and a cycle looks like a restart without its file.
  logical function is_restart(restart, time, comm)
    logical, intent(in), optional :: restart
    real(real64), intent(in) :: time
    integer, intent(in) :: comm
    logical :: saved

    is_restart = time > 0
    if (present(restart)) then
      is_restart = restart
    else if (is_restart) then
      inquire (file=restart_path(1, time), exist=saved)
      if (.not. saved) call warn(comm, "WRF's clock does not begin at 0, so this is taken " // &
        "for a restart. If it is a cycle, pass restart=config_flags%restart to ampt_wrf_start.")
    end if
  end function is_restart

  subroutine note_move(d)
    type(wrf_domain), intent(inout) :: d

    if (.not. d%has_moved) call warn(d%domain%comm, "a nest has moved. It carries its " // &
      "patterns along, so they are no longer its parent's.")
    d%has_moved = .true.
  end subroutine note_move

  subroutine take_difference(d, field, tendf)
    type(wrf_domain), intent(inout) :: d
    integer, intent(in) :: field
    real(wp), intent(in) :: tendf(:, :, :)
    integer :: last(2)

    last = [d%patch%i1, d%patch%j1] + far_faces(d%patch, field)
    associate (change => d%nudging(d%patch%i0:last(1), :d%patch%nz, d%patch%j0:last(2), field))
      change = tendf(d%patch%i0:last(1), :d%patch%nz, d%patch%j0:last(2)) - change
    end associate
  end subroutine take_difference

  subroutine forget(d)
    type(wrf_domain), intent(out) :: d

    d%has_moved = .false.  ! and so is all else, by the intent
  end subroutine forget

  !> amptrst_d01_21600.nc is domain 1's file at 21600 s after the simulation's start.
  function restart_path(id, time) result(path)
    integer, intent(in) :: id
    real(real64), intent(in) :: time
    character(:), allocatable :: path

    path = restart_name("amptrst_d<domain>_<seconds>.nc", seconds=time, domain=id)
  end function restart_path

end module ampt_wrf
