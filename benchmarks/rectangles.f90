! The paper's grid in blocks of 32 columns. For each step it prints the seconds of ampt_step,
! of ampt_apply on all blocks from one thread and from two, and of the serial part before that.
! The argument is how many of t, u, v, p, qv and their tendencies ampt_apply gets.
program rectangles
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm_self, mpi_finalize, mpi_init_thread, mpi_thread_funneled
  use omp_lib, only: omp_get_wtime
  use ampt, only: ampt_apply, ampt_columns, ampt_due, ampt_field, ampt_finalize, ampt_init, &
    ampt_perturber, ampt_renew, ampt_step
  implicit none

  integer, parameter :: nx = 172, ny = 132, nz = 50, nproma = 32, blocks = 710, rounds = 300
  real(real64), parameter :: dx = 2200, dt = 1
  character(7), parameter :: names(9) = [character(7) :: "t", "u", "v", "p", "qv", "t_tend", &
    "u_tend", "v_tend", "qv_tend"]
  real(real64), allocatable, target :: arrays(:, :, :, :)
  type(ampt_perturber) :: stepped, applied
  real(real64) :: heights(nz), seconds(4), time
  integer :: passed, round, threads, level
  character(2) :: argument

  call mpi_init_thread(mpi_thread_funneled, level)
  call get_command_argument(1, argument)
  read (argument, *) passed
  call make_arrays()
  call start(stepped)
  call start(applied)
  do round = 0, rounds
    time = 2 * round * dt
    seconds(1) = omp_get_wtime()
    call ampt_step(stepped, time, dt, fields(1, blocks, size(names)))
    seconds(1) = omp_get_wtime() - seconds(1)
    do threads = 1, 2
      seconds(4) = omp_get_wtime()
      if (ampt_due(applied, time)) then
        call ampt_renew(applied, time, dt, fields(1, blocks, size(names)))
      end if
      seconds(4) = omp_get_wtime() - seconds(4)
      seconds(1 + threads) = apply_to_all()
      time = time + dt
    end do
    print "(*(es12.4))", seconds
  end do
  call ampt_finalize(stepped)
  call ampt_finalize(applied)
  call mpi_finalize()

contains

  ! A tenth of the points, all on the lowest levels, are saturated.
  subroutine make_arrays()
    integer :: k

    heights = [(10 + 21490 * (real(k, real64) / (nz - 1))**2.2_real64, k = nz - 1, 0, -1)]
    allocate (arrays(nproma, nz, blocks, size(names)), source=1e-9_real64)
    do k = 1, nz
      arrays(:, k, :, 1) = max(288 - 0.0065_real64 * heights(k), 217.0_real64)
      arrays(:, k, :, 2:3) = 10
      arrays(:, k, :, 4) = 1e5_real64 * exp(-heights(k) / 7500)
      arrays(:, k, :, 5) = merge(0.011_real64, 0.006_real64 * exp(-heights(k) / 2000), k > 45)
    end do
  end subroutine make_arrays

  subroutine start(pert)
    type(ampt_perturber), intent(inout) :: pert
    integer, allocatable :: number(:, :)
    integer :: n

    number = reshape([(n, n = 0, nproma * blocks - 1)], [nproma, blocks])
    call ampt_init(pert, "INPUT_AMPT", ampt_columns(heights, area=dx**2 + 0 * number, &
      x=dx * mod(number, nx), y=dx * (number / nx), owned=number < nx * ny), &
      comm=mpi_comm_self%mpi_val, member=1, start_date="2014020100")
  end subroutine start

  function fields(first, last, count)
    integer, intent(in) :: first, last, count
    type(ampt_field) :: fields(count)
    integer :: n

    do n = 1, count
      fields(n) = ampt_field(names(n), arrays(:, :, first:last, n), axes="xzy")
    end do
  end function fields

  real(real64) function apply_to_all() result(spent)
    integer :: jb

    spent = -omp_get_wtime()
    !$omp parallel do num_threads(threads)
    do jb = 1, blocks
      call ampt_apply(applied, time, dt, fields(jb, jb, passed), first=[1, jb])
    end do
    spent = spent + omp_get_wtime()
  end function apply_to_all

end program rectangles
