! A host with WRF's arrays and calls: (i, k, j) with halos, a C grid, tendencies weighted by mass,
! moist θ, nudging, land models, a digital filter and a nest. test_wrf.py has it in Python too.
program like_wrf
  use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi, only: mpi_allreduce, mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, &
    mpi_in_place, mpi_init_thread, mpi_real8, mpi_sum, mpi_thread_funneled
  use ampt_wrf, only: ampt_wrf_after_nudging, ampt_wrf_before_nudging, ampt_wrf_before_physics, &
    ampt_wrf_finish, ampt_wrf_save, ampt_wrf_start, ampt_wrf_step
  implicit none

  integer, parameter :: wp = kind(1.0), halo = 3, nz = 4, soil_layers = 2, ratio = 3
  integer, parameter :: heat = 1, u = 2, v = 3, qv = 4, t_so = 5, w_so = 6, liquid = 7
  integer, parameter :: noah = 2, ruc = 3, noah_mp = 4
  character(*), parameter :: names(7) = [character(6) :: "theta", "u", "v", "qv", "t_so", "w_so", &
    "liquid"]
  character(*), parameter :: simulation_start = "2024-02-29_23:00:00"
  real(wp), parameter :: c1h(nz + 1) = [1.0, 1.25, 0.75, 0.25, 0.0], c2h(nz + 1) = 9e4 * (1 - c1h)
  real(wp), parameter :: dnw(nz + 1) = [-0.125, -0.25, -0.25, -0.375, 0.0]
  real(real64), parameter :: rv_over_rd = 461.6_real64 / 287

  type :: domain
    integer :: id, de(2), ps(2), pe(2), ms(2), me(2)  ! WRF's (ide, jde), (ips, jps) and so on
    real(wp) :: dxy(2)
    logical :: periodic(2)
    real(real64), allocatable :: state(:, :, :, :)    ! the last index follows `names`
    real(wp), allocatable, dimension(:, :, :, :) :: physics, latent, nudging, mu
    real(wp), allocatable, dimension(:, :, :) :: phb, p, exner
    real(wp), allocatable, dimension(:, :) :: xland, xice
    integer, allocatable :: isltyp(:, :)
  end type domain

  character(8) :: lines  ! "today", "released" or "none"
  integer :: e_we(2), e_sn(2), parent_start(2), first_step, end_step, nest_opens, nest_moves, jobs
  integer :: use_theta_m, dfi_opt, stepbl, land_model, mosaic
  logical :: periodic(2), restart, finishes, sppt_latent_heat, grid_fdda, iau, obs_nudge
  real(wp) :: spacing(2), time_step, drag, excess  ! the physics begins so much too strong
  real(wp), dimension(2, noah:noah_mp) :: wilting, capacity
  namelist /job/ lines, e_we, e_sn, parent_start, first_step, end_step, nest_opens, nest_moves, &
    jobs, use_theta_m, dfi_opt, stepbl, land_model, mosaic, periodic, restart, finishes, &
    sppt_latent_heat, grid_fdda, iau, obs_nudge, spacing, time_step, drag, excess, wilting, capacity

  type(domain) :: outer, nest
  integer :: rank, ranks, unit, number, provided, error

  call mpi_init_thread(mpi_thread_funneled, provided, error)
  call mpi_comm_rank(mpi_comm_world, rank, error)
  call mpi_comm_size(mpi_comm_world, ranks, error)
  open (newunit=unit, file="namelist.input", action="read")
  read (unit, nml=job)
  close (unit)

  do number = 1, jobs
    if (dfi_opt > 1) call integrate(0, 3, -time_step, filtering=.true.)
    if (dfi_opt > 0) call integrate(0, 4, time_step, filtering=.true.)
    call integrate(first_step, end_step, time_step, filtering=.false.)
    if (lines == "none") cycle
    call ampt_wrf_save(1)
    call ampt_wrf_save(2)
    if (finishes .or. number == jobs) call ampt_wrf_finish()
  end do
  call store(outer)
  call store(nest)
  call mpi_finalize(error)

contains

  subroutine integrate(first, last, dt, filtering)
    integer, intent(in) :: first, last
    real(wp), intent(in) :: dt
    logical, intent(in) :: filtering
    integer :: step, substep

    call open_domain(outer, 1, spacing, periodic)
    call open_domain(nest, 2, spacing / ratio, [.false., .false.])
    do step = first, last - 1
      call solve(outer, step, dt, filtering)
      if (step == nest_moves) parent_start = parent_start + 1
      if (step < nest_opens) cycle
      do substep = ratio * step, ratio * step + ratio - 1
        call solve(nest, substep, dt / ratio, filtering)
      end do
    end do
  end subroutine integrate

  subroutine solve(g, step, dt, filtering)
    type(domain), intent(inout) :: g
    integer, intent(in) :: step
    real(wp), intent(in) :: dt
    logical, intent(in) :: filtering
    real(wp), dimension(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2), 4) :: tendf, diabatic, mass
    real(wp), dimension(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2)) :: theta, vapour
    real(wp) :: soil(g%ms(1):g%me(1), soil_layers, g%ms(2):g%me(2), t_so:liquid), spin_up
    real(wp), allocatable, dimension(:, :, :, :) :: nudging, update
    real(real64) :: time
    integer :: k

    time = step * dt
    soil = real(g%state(:, :soil_layers, :, t_so:), wp)
    if (lines == "today") then
      call ampt_wrf_start(g%id, g%id - 1, parent_start, mpi_comm_world, 3, simulation_start, time, &
        g%de, g%ms, g%ps, g%pe, g%dxy, g%periodic, g%phb, soil_layers, use_theta_m, &
        sppt_latent_heat, restart=restart, filtering=filtering, land_model=land_model, &
        mosaic=mosaic)
    else if (lines == "released") then
      call ampt_wrf_start(g%id, g%id - 1, parent_start, mpi_comm_world, 3, simulation_start, time, &
        g%de, g%ms, g%ps, g%pe, g%dxy, g%periodic, g%phb, soil_layers, use_theta_m)
    end if
    if (lines /= "none") then
      call ampt_wrf_before_physics(g%id, time, dt, soil(:, :, :, t_so), soil(:, :, :, w_so))
    end if

    spin_up = real(1 + excess * 0.5**abs(time / time_step), wp)
    if (step == 0 .or. mod(step + 1, stepbl) == 0) then
      soil = soil + stepbl * dt * spin_up * g%physics(:, :soil_layers, :, t_so:)
    end if
    vapour = real(g%state(:, :, :, qv), wp)
    theta = real(g%state(:, :, :, heat) / (1 + use_theta_m * rv_over_rd * vapour), wp)
    do k = 1, nz + 1
      mass(:, k, :, :) = c1h(k) * g%mu(:, 1, :, :) + c2h(k)
    end do
    tendf = spin_up * g%physics(:, :, :, :qv)
    tendf(:, :, :, u:v) = tendf(:, :, :, u:v) - real(drag * g%state(:, :, :, u:v), wp)
    tendf = mass * tendf
    call add_increment(grid_fdda, mass * g%nudging, nudging, tendf)
    call add_increment(iau, -3 * mass * g%nudging, update, tendf)
    if (obs_nudge) then
      if (lines == "today") call ampt_wrf_before_nudging(g%id, tendf(:, :, :, heat), &
        tendf(:, :, :, u), tendf(:, :, :, v), tendf(:, :, :, qv))
      tendf = tendf + 4 * mass * g%nudging
      if (lines == "today") call ampt_wrf_after_nudging(g%id, tendf(:, :, :, heat), &
        tendf(:, :, :, u), tendf(:, :, :, v), tendf(:, :, :, qv))
    end if
    diabatic = spin_up * g%latent
    if (use_theta_m == 1) then
      call make_moist(tendf, theta, vapour)
      call make_moist(diabatic, theta, vapour)
    end if

    if (lines == "today") then
      call ampt_wrf_step(g%id, c1h, c2h, dnw, g%mu(:, 1, :, heat), g%mu(:, 1, :, u), &
        g%mu(:, 1, :, v), tendf(:, :, :, heat), tendf(:, :, :, u), tendf(:, :, :, v), &
        tendf(:, :, :, qv), nudging(:, :, :, heat), nudging(:, :, :, u), nudging(:, :, :, v), &
        nudging(:, :, :, qv), diabatic(:, :, :, heat), diabatic(:, :, :, qv), theta, &
        theta * g%exner, g%p, vapour, soil(:, :, :, t_so), soil(:, :, :, w_so), &
        soil(:, :, :, liquid), g%xland, g%isltyp, wilting(:, noah), capacity(:, noah), &
        wilting(:, ruc), capacity(:, ruc), wilting(:, noah_mp), capacity(:, noah_mp), g%xice, &
        merge(0.0_wp, (stepbl - 0.25_wp) * dt, stepbl == 1), update(:, :, :, heat), &
        update(:, :, :, u), update(:, :, :, v), update(:, :, :, qv))
    else if (lines == "released") then
      call ampt_wrf_step(g%id, c1h, c2h, dnw, g%mu(:, 1, :, heat), g%mu(:, 1, :, u), &
        g%mu(:, 1, :, v), tendf(:, :, :, heat), tendf(:, :, :, u), tendf(:, :, :, v), &
        tendf(:, :, :, qv), nudging(:, :, :, heat), nudging(:, :, :, u), nudging(:, :, :, v), &
        nudging(:, :, :, qv), diabatic(:, :, :, heat), diabatic(:, :, :, qv), theta, &
        theta * g%exner, g%p, vapour, soil(:, :, :, t_so), soil(:, :, :, w_so), &
        soil(:, :, :, liquid), g%xland, g%isltyp, wilting(:, noah), capacity(:, noah))
    end if

    g%state(:, :, :, :qv) = g%state(:, :, :, :qv) + dt * (tendf / mass + diabatic)
    g%state(:, :soil_layers, :, t_so:) = soil
  end subroutine solve

  ! The arrays of an option that is off have one element.
  subroutine add_increment(is_on, values, kept, tendf)
    logical, intent(in) :: is_on
    real(wp), intent(in) :: values(:, :, :, :)
    real(wp), allocatable, intent(out) :: kept(:, :, :, :)
    real(wp), intent(inout) :: tendf(:, :, :, :)

    if (is_on) then
      allocate (kept, source=values)
      tendf = tendf + values
    else
      allocate (kept(1, 1, 1, 4))
    end if
  end subroutine add_increment

  subroutine make_moist(tendencies, theta, vapour)
    real(wp), intent(inout) :: tendencies(:, :, :, :)
    real(wp), intent(in) :: theta(:, :, :), vapour(:, :, :)

    tendencies(:, :, :, heat) = real((1 + rv_over_rd * vapour) * tendencies(:, :, :, heat) + &
      rv_over_rd * theta * tendencies(:, :, :, qv), wp)
  end subroutine make_moist

  ! Two ranks split y, three split x, and four split both axes.
  subroutine open_domain(g, id, dxy, wraps)
    type(domain), intent(out) :: g
    integer, intent(in) :: id
    real(wp), intent(in) :: dxy(2)
    logical, intent(in) :: wraps(2)
    integer :: patches(2), place(2), n

    patches(2) = 2 - mod(ranks, 2)
    patches(1) = ranks / patches(2)
    place = [mod(rank, patches(1)), rank / patches(1)]
    g%id = id
    g%dxy = dxy
    g%periodic = wraps
    g%de = [e_we(id), e_sn(id)]
    g%ps = g%de * place / patches + 1
    g%pe = g%de * (place + 1) / patches
    g%ms = g%ps - halo
    g%me = g%pe + halo
    allocate (g%state(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2), size(names)))
    allocate (g%physics(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2), size(names)))
    allocate (g%latent, g%nudging, g%mu, mold=g%physics(:, :, :, :qv))
    do n = 1, size(names)
      g%state(:, :, :, n) = load(g, names(n))
      g%physics(:, :, :, n) = real(load(g, "physics_" // names(n)), wp)
      if (n > qv) cycle
      g%latent(:, :, :, n) = real(load(g, "latent_" // names(n)), wp)
      g%nudging(:, :, :, n) = real(load(g, "nudging_" // names(n)), wp)
      g%mu(:, :, :, n) = real(load(g, "mu_" // names(n)), wp)
    end do
    g%phb = real(load(g, "phb"), wp)
    g%p = real(load(g, "p"), wp)
    g%exner = (g%p / 1e5)**(2 / 7.0)
    g%xland = lowest(load(g, "xland"))
    g%xice = lowest(load(g, "xice"))
    g%isltyp = nint(lowest(load(g, "isltyp", outside=-1e6_real64)))
  end subroutine open_domain

  function lowest(values)
    real(real64), intent(in) :: values(:, :, :)
    real(wp) :: lowest(size(values, 1), size(values, 3))

    lowest = real(values(:, 1, :), wp)
  end function lowest

  ! The halo is NaN, which would spread if it were read.
  function load(g, name, outside) result(own)
    type(domain), intent(in) :: g
    character(*), intent(in) :: name
    real(real64), intent(in), optional :: outside
    real(real64) :: own(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2)), whole(g%de(1), nz + 1, g%de(2))

    open (newunit=unit, file=path(g, name) // ".in", access="stream", action="read")
    read (unit) whole
    close (unit)
    own = ieee_value(1.0_real64, ieee_quiet_nan)
    if (present(outside)) own = outside
    own(g%ps(1):g%pe(1), :, g%ps(2):g%pe(2)) = whole(g%ps(1):g%pe(1), :, g%ps(2):g%pe(2))
  end function load

  subroutine store(g)
    type(domain), intent(in) :: g
    real(real64) :: whole(g%de(1), nz + 1, g%de(2))
    integer :: n

    do n = 1, size(names)
      whole = 0
      whole(g%ps(1):g%pe(1), :, g%ps(2):g%pe(2)) = g%state(g%ps(1):g%pe(1), :, g%ps(2):g%pe(2), n)
      call mpi_allreduce(mpi_in_place, whole, size(whole), mpi_real8, mpi_sum, mpi_comm_world, &
        error)
      if (rank > 0) cycle
      open (newunit=unit, file=path(g, names(n)) // ".out", access="stream", action="write", &
        status="replace")
      write (unit) whole
      close (unit)
    end do
  end subroutine store

  function path(g, name)
    type(domain), intent(in) :: g
    character(*), intent(in) :: name
    character(:), allocatable :: path

    path = "d0" // achar(iachar("0") + g%id) // "_" // trim(name)
  end function path

end program like_wrf
