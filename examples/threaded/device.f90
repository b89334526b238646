! The twin of threaded.f90, for a device. Use OpenACC or OpenMP target, and not both at once.
!   mpif90 -fopenacc $(ampt config --fflags --device-source) column_model.f90 device.f90 \
!     $(ampt config --libs)
program device
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use ampt, only: ampt_due, ampt_field, ampt_get, ampt_needs, ampt_renew
  use ampt_device, only: ampt_get_rule, ampt_humidity_increment, ampt_increment, ampt_is_spared, &
    ampt_rate, ampt_rule, ampt_saturation, ampt_sppt_pattern, ampt_sppt_rule
  use column_model, only: blocks, dt, finish, nx, nz, p, pert, physics, qv, start, steps, t
  implicit none

  real(real64), allocatable, target, dimension(:, :, :) :: t_tend, qv_tend
  real(real32), allocatable, target :: t_rates(:, :, :, :), qv_rates(:, :, :, :), snapshots(:, :, :)
  real(real64), target :: taper(nz)
  type(ampt_rule) :: t_rule, qv_rule
  type(ampt_sppt_rule) :: sppt
  real(real64) :: time, qv_sat, factor, rate
  integer :: step, i, k, jb, uploads

  call start()
  call ampt_get_rule(pert, sppt)
  call ampt_get(pert, ampt_field("sppt_taper", taper))
  allocate (t_tend(nx, nz, blocks), qv_tend(nx, nz, blocks), source=0.0_real64)
  allocate (t_rates(nx, nz, blocks, 3), qv_rates(nx, nz, blocks, 3))
  allocate (snapshots(sppt%snapshots, nx, blocks))
  uploads = 0

  !$acc data copy(t, qv) copyin(p, taper, t_tend, qv_tend) create(t_rates, qv_rates, snapshots)
  !$omp target data map(tofrom: t, qv) map(to: p, taper, t_tend, qv_tend) &
  !$omp map(alloc: t_rates, qv_rates, snapshots)
  do step = 0, steps - 1
    time = step * dt
    if (ampt_due(pert, time)) call renew()
    !$acc parallel loop collapse(3) firstprivate(t_rule, qv_rule, sppt) &
    !$acc private(qv_sat, factor, rate)
    !$omp target teams distribute parallel do collapse(3) map(to: t_rule, qv_rule, sppt) &
    !$omp private(qv_sat, factor, rate)
    do jb = 1, blocks
      do k = 1, nz
        do i = 1, nx
          call physics(t(i, k, jb), qv(i, k, jb), t_tend(i, k, jb), qv_tend(i, k, jb))
          qv_sat = ampt_saturation(t(i, k, jb), p(i, k, jb))
          factor = taper(k) * ampt_sppt_pattern(sppt, snapshots(:, i, jb))
          if (.not. ampt_is_spared(t_rule, qv(i, k, jb), qv_sat)) then
            rate = ampt_rate(t_rule, t_rates(i, k, jb, 1), t_rates(i, k, jb, 2), &
              t_rates(i, k, jb, 3))
            t(i, k, jb) = t(i, k, jb) + &
              ampt_increment(t_rule, dt, t(i, k, jb), rate, factor * t_tend(i, k, jb))
          end if
          if (.not. ampt_is_spared(qv_rule, qv(i, k, jb), qv_sat)) then
            rate = ampt_rate(qv_rule, qv_rates(i, k, jb, 1), qv_rates(i, k, jb, 2), &
              qv_rates(i, k, jb, 3))
            qv(i, k, jb) = qv(i, k, jb) + ampt_humidity_increment(qv_rule, dt, qv(i, k, jb), &
              qv_sat, rate, factor * qv_tend(i, k, jb))
          end if
        end do
      end do
    end do
  end do
  !$omp end target data
  !$acc end data
  print "(i0, a)", uploads, " uploads"
  call finish()

contains

  ! The scalings come from the tendencies of the step before.
  subroutine renew()
    if (ampt_needs(pert, time, "ampt_tend")) then
      !$acc update self(t_tend, qv_tend)
      !$omp target update from(t_tend, qv_tend)
    end if
    call ampt_renew(pert, time, dt, [ampt_field("t_tend", t_tend, "xzy"), &
      ampt_field("qv_tend", qv_tend, "xzy")])
    call fetch("t", t_rule, t_rates)
    call fetch("qv", qv_rule, qv_rates)
    call ampt_get_rule(pert, sppt)
    if (sppt%is_new) then
      call ampt_get(pert, ampt_field("sppt_snapshots", snapshots, "zxy"))
      !$acc update device(snapshots)
      !$omp target update to(snapshots)
      uploads = uploads + 1
    end if
  end subroutine renew

  subroutine fetch(name, rule, rates)
    character(*), intent(in) :: name
    type(ampt_rule), intent(inout) :: rule
    real(real32), intent(inout), target :: rates(nx, nz, blocks, 3)
    character(7), parameter :: parts(3) = ["_now   ", "_next  ", "_steady"]
    integer :: n

    call ampt_get_rule(pert, name, rule)
    if (.not. rule%is_new) return
    do n = 1, rule%arrays
      call ampt_get(pert, ampt_field(name // parts(n), rates(:, :, :, n), "xzy"))
    end do
    !$acc update device(rates(:, :, :, :rule%arrays))
    !$omp target update to(rates(:, :, :, :rule%arrays))
    uploads = uploads + 1
  end subroutine fetch

end program device
