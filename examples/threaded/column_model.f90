! What threaded.f90 and device.f90 share: a small model in blocks, with its start and its end.
module column_model
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_init_thread, &
    mpi_thread_funneled
  use ampt, only: ampt_finalize, ampt_grid, ampt_init, ampt_perturber
  implicit none
  private

  public :: nx, nz, steps, dt, blocks, t, qv, p, pert, start, finish, physics

  ! Arrays are (column, level, block), and a block is one row of the grid.
  integer, parameter :: nx = 60, ny = 40, nz = 4, steps = 120
  real(real64), parameter :: dx = 7000, dt = 60, heights(nz) = [10, 500, 1500, 3000]
  real(real64), allocatable, target, dimension(:, :, :) :: t, qv, p
  type(ampt_perturber) :: pert
  integer :: blocks, first_row

contains

  subroutine start()
    integer :: rank, ranks, level, i, k

    call mpi_init_thread(mpi_thread_funneled, level)
    call mpi_comm_rank(mpi_comm_world, rank)
    call mpi_comm_size(mpi_comm_world, ranks)
    first_row = ny * rank / ranks + 1
    blocks = ny * (rank + 1) / ranks - first_row + 1
    allocate (t(nx, nz, blocks), source=280.0_real64)
    allocate (qv, p, mold=t)
    do concurrent (i = 1:nx, k = 1:nz)
      qv(i, k, :) = 0.007_real64 * (i - 1) / nx  ! dry in the west, and saturated in the east
      p(i, k, :) = 1e5_real64 - 10 * heights(k)
    end do
    call ampt_init(pert, "INPUT_AMPT", ampt_grid(nx=nx, ny=ny, dx=dx, dy=dx, levels=heights, &
      y_first=first_row, y_last=first_row + blocks - 1), &
      comm=mpi_comm_world%mpi_val, member=1, start_date="2014020100")
  end subroutine start

  subroutine finish()
    call ampt_finalize(pert)
    if (first_row == 1 .and. blocks > 0) then
      print "(a, *(es24.16))", "t along the first row:", t(::10, 1, 1)
      print "(a, *(es24.16))", "qv along the first row:", qv(::10, 1, 1)
    end if
    call mpi_finalize()
  end subroutine finish

  ! The air cools towards 270 K, and rains out.
  elemental subroutine physics(t, qv, t_tend, qv_tend)
    !$acc routine seq
    !$omp declare target
    real(real64), intent(inout) :: t, qv
    real(real64), intent(out) :: t_tend, qv_tend

    t_tend = (270 - t) / 86400
    qv_tend = -qv / 86400
    t = t + dt * t_tend
    qv = qv + dt * qv_tend
  end subroutine physics

end module column_model
