! A host whose physics runs in threads, block by block. Its tendencies exist only inside that loop.
! The hybrid of AMPT and SPPT, with the limits of humidity, takes the calls below and no more.
!   mpif90 -fopenmp $(ampt config --fflags) column_model.f90 threaded.f90 $(ampt config --libs)
!   OMP_NUM_THREADS=4 mpirun -n 2 --bind-to none ./a.out
program threaded
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt, only: ampt_apply, ampt_collect, ampt_due, ampt_field, ampt_needs, ampt_renew
  use column_model, only: blocks, dt, finish, nx, nz, p, pert, physics, qv, start, steps, t
  implicit none

  type(ampt_field) :: nothing(0)
  real(real64) :: time
  logical :: collects
  integer :: step, jb

  call start()
  call ampt_collect(pert, nothing, first=[1, 1])  ! the first step has no earlier tendencies
  do step = 0, steps - 1
    time = step * dt
    if (ampt_due(pert, time)) call ampt_renew(pert, time, dt, nothing)
    collects = ampt_needs(pert, (step + 1) * dt, "ampt_tend")
    !$omp parallel do
    do jb = 1, blocks
      call one_block(jb)
    end do
  end do
  call finish()

contains

  subroutine one_block(jb)
    integer, intent(in) :: jb
    real(real64), target :: t_tend(nx, nz), qv_tend(nx, nz)
    type(ampt_field) :: tendencies(2)

    call physics(t(:, :, jb), qv(:, :, jb), t_tend, qv_tend)
    tendencies = [ampt_field("t_tend", t_tend, "xz"), ampt_field("qv_tend", qv_tend, "xz")]
    call ampt_apply(pert, time, dt, [ampt_field("t", t(:, :, jb), "xz"), &
      ampt_field("qv", qv(:, :, jb), "xz"), ampt_field("p", p(:, :, jb), "xz"), tendencies], &
      first=[1, jb])
    if (collects) call ampt_collect(pert, tendencies, first=[1, jb])
  end subroutine one_block

end program threaded
