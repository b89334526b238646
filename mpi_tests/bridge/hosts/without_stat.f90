! Passes a section with its halo on rank 1, and gives no `stat`.
program without_stat
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_field, ampt_grid, ampt_init, ampt_perturber, ampt_step
  implicit none

  real(real64), target :: t(6, 4, 2), t_tend(6, 4, 2)
  type(ampt_perturber) :: pert
  integer :: rank

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  t = 280
  t_tend = 1
  call ampt_init(pert, "INPUT_AMPT", ampt_grid(10, 4, 7000, 7000, real([10, 900], real64), &
    x_first=5 * rank + 1, x_last=5 * rank + 5), mpi_comm_world%mpi_val, 1, "2014020100")
  if (rank == 0) print "(a)", "before the step"
  call ampt_step(pert, 0, 20, [ampt_field("t", t(:5 + rank, :, :)), &
    ampt_field("t_tend", t_tend(:5, :, :))])
  print "(a)", "after the step"
  call mpi_finalize()
end program without_stat
