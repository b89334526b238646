! Each rank has a 24 x 24 x 50 tile. For each round, prints the seconds of an ordinary step of t, u
! and v under with.nml, the same under without.nml, and those of an Allreduce of ten numbers.
program nodes
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_allreduce, mpi_barrier, mpi_comm_rank, mpi_comm_size, mpi_comm_world, &
    mpi_dims_create, mpi_finalize, mpi_in_place, mpi_init, mpi_max, mpi_real8, mpi_wtime
  use ampt, only: ampt_field, ampt_finalize, ampt_grid, ampt_init, ampt_perturber, ampt_step
  implicit none

  integer, parameter :: n = 24, nz = 50, halo = 3, rounds = 31, calls = 50
  real(real64), parameter :: dx = 2200, dt = 20
  real(real64), allocatable, target :: state(:, :, :, :), tendency(:, :, :, :)
  type(ampt_perturber) :: with, without
  real(real64) :: seconds(3)
  integer :: rank, ranks, tiles(2), round, job

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  call mpi_comm_size(mpi_comm_world, ranks)
  tiles = 0
  call mpi_dims_create(ranks, 2, tiles)
  allocate (state(1 - halo:n + halo, 1 - halo:n + halo, nz, 3), source=280.0_real64)
  allocate (tendency(1 - halo:n + halo, 1 - halo:n + halo, nz, 3), source=1e-4_real64)
  call start(with, "with.nml", member=1)
  call start(without, "without.nml", member=2)
  do round = 1, rounds
    do job = 1, size(seconds)
      call time_job(job, seconds(job))
    end do
    if (rank == 0) print "(3es12.4)", seconds
  end do
  call ampt_finalize(with)
  call ampt_finalize(without)
  call mpi_finalize()

contains

  subroutine start(pert, settings, member)
    type(ampt_perturber), intent(inout) :: pert
    character(len=*), intent(in) :: settings
    integer, intent(in) :: member
    integer :: x, y, k

    x = n * mod(rank, tiles(1))
    y = n * (rank / tiles(1))
    call ampt_init(pert, settings, &
      ampt_grid(nx=n * tiles(1), ny=n * tiles(2), dx=dx, dy=dx, &
      levels=[(400.0_real64 * k, k = 1, nz)], &
      x_first=x + 1, x_last=x + n, y_first=y + 1, y_last=y + n), &
      comm=mpi_comm_world%mpi_val, member=member, start_date="2014020100")
    call step(pert)
  end subroutine start

  ! Time stands still, so nothing is renewed after the first step.
  subroutine step(pert)
    type(ampt_perturber), intent(inout) :: pert

    call ampt_step(pert, 0.0_real64, dt, [ &
      ampt_field("t", state(1:n, 1:n, :, 1)), ampt_field("t_tend", tendency(1:n, 1:n, :, 1)), &
      ampt_field("u", state(1:n, 1:n, :, 2)), ampt_field("u_tend", tendency(1:n, 1:n, :, 2)), &
      ampt_field("v", state(1:n, 1:n, :, 3)), ampt_field("v_tend", tendency(1:n, 1:n, :, 3))])
  end subroutine step

  ! Seconds a call, until the last rank is done.
  subroutine time_job(job, each)
    integer, intent(in) :: job
    real(real64), intent(out) :: each
    real(real64) :: started, votes(10)
    integer :: i

    state = 280  ! or the same increment, added thousands of times, would pile up
    votes = 0
    call mpi_barrier(mpi_comm_world)
    started = mpi_wtime()
    do i = 1, calls
      if (job == 1) call step(with)
      if (job == 2) call step(without)
      if (job == 3) call mpi_allreduce(mpi_in_place, votes, 10, mpi_real8, mpi_max, mpi_comm_world)
    end do
    call mpi_barrier(mpi_comm_world)
    each = (mpi_wtime() - started) / calls
  end subroutine time_job

end program nodes
