! A host whose threads add the perturbations themselves, each to its own blocks of columns.
! ampt is called only when something is due, and outside the parallel region.
!   mpif90 -fopenmp $(ampt config --fflags) threaded.f90 $(ampt config --libs) -o threaded
!   OMP_NUM_THREADS=4 mpirun -n 2 --bind-to none ./threaded
program threaded
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_init_thread, &
    mpi_thread_funneled
  use omp_lib, only: omp_get_thread_num
  use ampt, only: ampt_due, ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, &
    ampt_perturber, ampt_renew
  implicit none

  ! Arrays are (column, level, block), and a block is one row of the grid.
  integer, parameter :: nx = 60, ny = 40, nz = 4, steps = 120
  real(real64), parameter :: dx = 7000, dt = 60, heights(nz) = [10, 500, 1500, 3000]
  real(real64), allocatable, target, dimension(:, :, :) :: t, qr, t_tend, qr_tend, sppt_factor
  real(real32), allocatable, target, dimension(:, :, :) :: t_noise, qr_noise  ! as ampt keeps them
  type(ampt_perturber) :: pert
  integer :: rank, ranks, level, first, last, step, jb, renewals, threads

  call mpi_init_thread(mpi_thread_funneled, level)
  call mpi_comm_rank(mpi_comm_world, rank)
  call mpi_comm_size(mpi_comm_world, ranks)
  first = ny * rank / ranks + 1
  last = ny * (rank + 1) / ranks
  allocate (t(nx, nz, first:last), source=280.0_real64)
  allocate (qr(nx, nz, first:last), source=0.0_real64)
  allocate (t_tend, qr_tend, sppt_factor, mold=t)
  allocate (t_noise(nx, nz, first:last), qr_noise(nx, nz, first:last))
  qr(:nx / 2, :, :) = 1e-3_real64  ! it rains in the west

  call ampt_init(pert, "INPUT_AMPT", &
    ampt_grid(nx=nx, ny=ny, dx=dx, dy=dx, levels=heights, y_first=first, y_last=last), &
    comm=mpi_comm_world%mpi_val, member=1, start_date="2014020100")
  renewals = 0
  threads = 0
  do step = 0, steps - 1
    !$omp parallel do
    do jb = first, last
      call physics(jb)
    end do

    if (ampt_due(pert, step * dt)) then
      call ampt_renew(pert, step * dt, dt, [ampt_field("t_tend", t_tend, axes="xzy"), &
        ampt_field("qr_tend", qr_tend, axes="xzy")])
      call ampt_get(pert, ampt_field("t_perturbation", t_noise, axes="xzy"))
      call ampt_get(pert, ampt_field("qr_perturbation", qr_noise, axes="xzy"))
      call ampt_get(pert, ampt_field("sppt_factor", sppt_factor, axes="xzy"))
      renewals = renewals + 1
    end if

    !$omp parallel do reduction(max:threads)
    do jb = first, last
      call perturb(jb)
      threads = max(threads, omp_get_thread_num() + 1)
    end do
  end do
  call ampt_finalize(pert)

  if (first == 1 .and. last >= 1) then
    print "(i0, a, i0, a)", renewals, " renewals, ", threads, " threads"
    print "(a, *(es24.16))", "t along the first row:", t(::10, 1, 1)
    print "(a, *(es24.16))", "qr along the first row:", qr(::10, 1, 1)
  end if
  call mpi_finalize()

contains

  ! The air cools towards 270 K, and the rain falls out.
  subroutine physics(jb)
    integer, intent(in) :: jb

    t_tend(:, :, jb) = (270 - t(:, :, jb)) / 86400
    qr_tend(:, :, jb) = -qr(:, :, jb) / 7200
    t(:, :, jb) = t(:, :, jb) + dt * t_tend(:, :, jb)
    qr(:, :, jb) = qr(:, :, jb) + dt * qr_tend(:, :, jb)
  end subroutine physics

  ! Limits are the host's to apply. Rain's increment is cut to the distance to its bound of 0.
  subroutine perturb(jb)
    integer, intent(in) :: jb

    t(:, :, jb) = t(:, :, jb) &
      + dt * (t_noise(:, :, jb) + (sppt_factor(:, :, jb) - 1) * t_tend(:, :, jb))
    qr(:, :, jb) = qr(:, :, jb) + max(-qr(:, :, jb), min(qr(:, :, jb), dt * qr_noise(:, :, jb)))
  end subroutine perturb

end program threaded
