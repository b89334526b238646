! Perturbs each step's arrays twice: with ampt_step, and with the routines of ampt_device inside a
! device loop. With the argument "rates", both add to the tendencies. For each field it prints the
! greatest difference and the greatest increment. Then come the points that ended beyond a limit,
! those that ended on one, and the steps with an upload that were due to no renewal.
program on_device
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_due, ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, &
    ampt_perturber, ampt_renew, ampt_step
  use ampt_device, only: ampt_column, ampt_descend, ampt_get_rule, ampt_humidity_increment, &
    ampt_increment, ampt_is_spared, ampt_rate, ampt_rule, ampt_saturation, &
    ampt_soil_water_increment, ampt_sppt_pattern, ampt_sppt_rule, ampt_temperature
  implicit none

  integer, parameter :: wp = WP, nx = 14, ny = 9, nz = 5, steps = 30
  integer, parameter :: theta = 1, p = 2, qv = 3, qc = 4, u = 5, w_so = 6
  character(5), parameter :: names(6) = [character(5) :: "theta", "p", "qv", "qc", "u", "w_so"]
  real(real64), parameter :: dt = 100, heights(nz) = [9000, 5000, 2000, 500, 20], thickness = 0.25
  real(wp), parameter :: wilting = 0.125, capacity = 0.375
  real(wp), target, dimension(nx, ny, nz, 6) :: before, tendency, stepped, own
  real(wp), target :: land(nx, ny), wilting_point(nx, ny), field_capacity(nx, ny)
  real(real32), target :: rates(nx, ny, nz, 3, 6)
  real(real32), allocatable, target :: snapshots(:, :, :)
  real(real64), target :: taper(nz)
  type(ampt_perturber) :: pert, other
  type(ampt_rule) :: rules(6)
  type(ampt_sppt_rule) :: sppt
  real(real64) :: worst(6), largest(6)
  integer :: step, n, beyond, on_limit, needless
  logical :: to_rates

  call mpi_init()
  to_rates = command_argument_count() > 0
  call start(pert)
  call start(other)
  call ampt_get_rule(pert, sppt)
  call ampt_get(pert, ampt_field("sppt_taper", taper))
  allocate (snapshots(sppt%snapshots, nx, ny))
  land = 1
  wilting_point = wilting
  field_capacity = capacity
  rates = huge(rates)
  worst = 0
  largest = 0
  beyond = 0
  on_limit = 0
  needless = 0
  do step = 0, steps - 1
    call make_weather()
    stepped = merge(tendency, before, to_rates)
    own = stepped
    if (ampt_due(pert, step * dt)) call renew()
    call ampt_step(other, step * dt, dt, fields(stepped))
    call perturb()
    do n = 1, 6
      worst(n) = max(worst(n), real(maxval(abs(own(:, :, :, n) - stepped(:, :, :, n)) - &
        spacing(stepped(:, :, :, n))), real64))
      largest(n) = max(largest(n), real(maxval(abs(stepped(:, :, :, n) - &
        merge(tendency(:, :, :, n), before(:, :, :, n), to_rates))), real64))
    end do
    call count_limits()
  end do
  print "(a, *(es12.4))", "found", worst, largest, real([beyond, on_limit, needless])
  call ampt_finalize(pert)
  call ampt_finalize(other)
  call mpi_finalize()

contains

  subroutine start(perturber)
    type(ampt_perturber), intent(inout) :: perturber

    call ampt_init(perturber, "INPUT_AMPT", ampt_grid(nx=nx, ny=ny, dx=2e4_real64, dy=2e4_real64, &
      levels=heights, soil_thickness=spread(thickness, 1, nz)), comm=mpi_comm_world%mpi_val, &
      member=1, start_date="2014020100")
  end subroutine start

  ! Tendencies are so large that the limits often act.
  subroutine make_weather()
    real(wp), parameter :: sizes(6) = [1e-2_wp, 0.0_wp, 1e-5_wp, 1e-6_wp, 1e-1_wp, 1e-4_wp]
    integer :: i, k

    before = reshape([(real(modulo(0.618034_real64 * (i + 7 * step), 1.0_real64), wp), &
      i = 1, size(before))], shape(before))
    do i = 1, 6
      tendency(:, :, :, i) = sizes(i) * (before(nx:1:-1, :, :, 7 - i) - 0.3_wp)
    end do
    do k = 1, nz
      before(:, :, k, theta) = before(:, :, k, theta) + real(285 + 0.004_real64 * heights(k), wp)
      before(:, :, k, p) = before(:, :, k, p) + real(1e5_real64 * exp(-heights(k) / 8000), wp)
      before(:, :, k, qv) = before(:, :, k, qv) * real(0.01_real64 * exp(-heights(k) / 2500), wp)
    end do
    before(:, :, :, qc) = 1e-4_wp * max(0.0_wp, before(:, :, :, qc) - 0.3_wp)
    before(:, :, :, u) = 20 * before(:, :, :, u) - 8
    before(:, :, :, w_so) = 0.025_wp + 0.075_wp * before(:, :, :, w_so)
  end subroutine make_weather

  function fields(out)
    real(wp), intent(in), target :: out(nx, ny, nz, 6)
    type(ampt_field), allocatable :: fields(:)
    integer :: i

    fields = [ampt_field("land", land), ampt_field("wilting_point", wilting_point), &
      ampt_field("field_capacity", field_capacity)]
    do i = 1, 6
      fields = [fields, ampt_field(trim(names(i)) // "_tend", tendency(:, :, :, i)), &
        ampt_field(trim(names(i)) // merge("_rate", "     ", to_rates), out(:, :, :, i))]
      if (to_rates) fields = [fields, ampt_field(names(i), before(:, :, :, i))]
    end do
  end function fields

  subroutine renew()
    character(7), parameter :: parts(3) = ["_now   ", "_next  ", "_steady"]
    integer :: i, part

    call ampt_renew(pert, step * dt, dt, fields(own))
    do i = 1, 6
      call ampt_get_rule(pert, names(i), rules(i))
      do part = 1, merge(rules(i)%arrays, 0, rules(i)%is_new)
        call ampt_get(pert, ampt_field(trim(names(i)) // parts(part), rates(:, :, :, part, i)))
      end do
    end do
    call ampt_get_rule(pert, sppt)
    if (sppt%is_new) call ampt_get(pert, ampt_field("sppt_snapshots", snapshots, "zxy"))
    if ((any(rules%is_new) .or. sppt%is_new) .and. mod(step, 6) /= 0) needless = needless + 1
  end subroutine renew

  subroutine perturb()
    type(ampt_column) :: column
    real(real64) :: rate(6), sppt_rate(6), dx(6), qv_sat
    real(wp) :: x(6), own_tendency(6)
    integer :: i, j, k, m

    !$acc parallel loop collapse(2) copy(own) copyin(before, tendency, rates, snapshots, taper) &
    !$acc copyin(rules, sppt) private(column, rate, sppt_rate, dx, x, own_tendency)
    !$omp target teams distribute parallel do collapse(2) map(tofrom: own) &
    !$omp private(column, rate, sppt_rate, dx, x, own_tendency, qv_sat)
    do j = 1, ny
      do i = 1, nx
        column = ampt_column()
        do k = 1, nz
          x = before(i, j, k, :)
          own_tendency = tendency(i, j, k, :)
          qv_sat = ampt_saturation(ampt_temperature(x(theta), x(p)), x(p))
          sppt_rate = taper(k) * ampt_sppt_pattern(sppt, snapshots(:, i, j)) * own_tendency
          do m = 1, 6
            rate(m) = ampt_rate(rules(m), rates(i, j, k, 1, m), rates(i, j, k, 2, m), &
              rates(i, j, k, 3, m))
            if (ampt_is_spared(rules(m), x(qv), qv_sat)) then
              rate(m) = 0
              sppt_rate(m) = 0
            end if
          end do
          call ampt_descend(column, x(theta), x(p), rate(theta))
          rate(p) = column%pressure_rate
          if (to_rates) then
            do m = 1, 6
              dx(m) = ampt_increment(rules(m), dt, x(m), rate(m), sppt_rate(m), own_tendency(m))
            end do
            dx(qv) = ampt_humidity_increment(rules(qv), dt, x(qv), qv_sat, rate(qv), &
              sppt_rate(qv), own_tendency(qv))
            dx(w_so) = ampt_soil_water_increment(rules(w_so), dt, x(w_so), thickness, wilting, &
              capacity, rate(w_so), own_tendency(w_so))
            own(i, j, k, :) = real(own_tendency + dx / dt, wp)
          else
            do m = 1, 6
              dx(m) = ampt_increment(rules(m), dt, x(m), rate(m), sppt_rate(m))
            end do
            dx(qv) = ampt_humidity_increment(rules(qv), dt, x(qv), qv_sat, rate(qv), sppt_rate(qv))
            dx(w_so) = ampt_soil_water_increment(rules(w_so), dt, x(w_so), thickness, wilting, &
              capacity, rate(w_so))
            own(i, j, k, :) = real(x + dx, wp)
          end if
        end do
      end do
    end do
  end subroutine perturb

  ! A point that the host alone leaves within a limit must stay within it.
  subroutine count_limits()
    real(wp) :: alone(nx, ny, nz, 6), after(nx, ny, nz, 6), lower(qv:w_so), upper(qv:w_so)
    integer :: m

    alone = merge(before + real(dt, wp) * tendency, before, to_rates)
    after = merge(before + real(dt, wp) * own, own, to_rates)
    lower = [0.0_wp, 0.0_wp, -5.0_wp, real(wilting * thickness, wp)]
    upper = [1.0_wp, 1.0_wp, 9.0_wp, real(capacity * thickness, wp)]
    do m = qv, w_so
      associate (a => after(:, :, :, m), b => alone(:, :, :, m))
        beyond = beyond + count(a < lower(m) .and. b >= lower(m))
        beyond = beyond + count(a > upper(m) .and. b <= upper(m))
        on_limit = on_limit + count(abs(a - lower(m)) < 1e-4_wp * (b - lower(m)))
      end associate
    end do
  end subroutine count_limits

end program on_device
