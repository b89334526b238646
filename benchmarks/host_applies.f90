! Prints CPU seconds: of Python's start; of an ordinary ampt_step, ampt_due and ampt_needs on a
! 24 x 24 x 50 tile; inside ampt over 6 hours on the paper's grid, with ampt_step and without; and
! of an ampt_get and a plain copy there.
program host_applies
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use mpi_f08, only: mpi_comm_self, mpi_finalize, mpi_init
  use ampt, only: ampt_due, ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, ampt_needs, &
    ampt_perturber, ampt_renew, ampt_step
  implicit none

  integer, parameter :: nz = 50, halo = 3
  real(real64), parameter :: dx = 2200, dt = 20
  character, parameter :: names(3) = ["t", "u", "v"]
  real(real64), allocatable, target, dimension(:, :, :, :) :: state, tendency, noise
  type(ampt_perturber) :: pert
  real(real64) :: seconds(8)
  integer :: nx, ny

  call mpi_init()
  call small_tile()
  seconds(5) = forecast(applies=.false.)
  seconds(6) = forecast(applies=.true.)
  call fetching()
  print "(*(es12.4))", seconds
  call mpi_finalize()

contains

  real(real64) function now()
    call cpu_time(now)
  end function now

  subroutine make_arrays(columns, rows)
    integer, intent(in) :: columns, rows

    nx = columns
    ny = rows
    if (allocated(state)) deallocate (state, tendency, noise)
    allocate (state(1 - halo:nx + halo, 1 - halo:ny + halo, nz, 3), source=280.0_real64)
    allocate (tendency(1 - halo:nx + halo, 1 - halo:ny + halo, nz, 3), source=1e-4_real64)
    allocate (noise(nx, ny, nz, 3), source=1.0_real64)
  end subroutine make_arrays

  subroutine start()
    integer :: k

    call ampt_init(pert, "INPUT_AMPT", ampt_grid(nx=nx, ny=ny, dx=dx, dy=dx, &
      levels=[(10 + 21490 * (real(k, real64) / (nz - 1))**2.2_real64, k = nz - 1, 0, -1)]), &
      comm=mpi_comm_self%mpi_val, member=1, start_date="2014020100")
  end subroutine start

  function fields()
    type(ampt_field) :: fields(6)
    integer :: n

    do n = 1, 3
      fields(n) = ampt_field(names(n), state(1:nx, 1:ny, :, n))
      fields(3 + n) = ampt_field(names(n) // "_tend", tendency(1:nx, 1:ny, :, n))
    end do
  end function fields

  subroutine fetch()
    integer :: n

    do n = 1, 3
      call ampt_get(pert, ampt_field(names(n) // "_perturbation", noise(:, :, :, n)))
    end do
  end subroutine fetch

  subroutine small_tile()
    integer, parameter :: steps = 3000, queries = 1000000
    real(real64), parameter :: time = 600
    real(real64) :: marks(4)
    integer :: i

    call make_arrays(24, 24)
    seconds(1) = now()
    call start()
    seconds(1) = now() - seconds(1)
    call ampt_step(pert, time, dt, fields())
    marks(1) = now()
    do i = 1, steps
      call ampt_step(pert, time + dt, dt, fields())
    end do
    marks(2) = now()
    do i = 1, queries
      if (ampt_due(pert, time + dt)) error stop "the step is not ordinary"
    end do
    marks(3) = now()
    do i = 1, queries
      if (ampt_needs(pert, time + dt, "t_tend")) error stop "the step is not ordinary"
    end do
    marks(4) = now()
    seconds(2:4) = (marks(2:) - marks(:3)) / [steps, queries, queries]
    call ampt_finalize(pert)
  end subroutine small_tile

  ! From ampt_init to ampt_finalize, less the host's own loop.
  real(real64) function forecast(applies) result(inside)
    logical, intent(in) :: applies
    integer :: step

    call make_arrays(172, 132)
    inside = -now()
    call start()
    do step = 0, nint(6 * 3600 / dt) - 1
      if (.not. applies) then
        call ampt_step(pert, step * dt, dt, fields())
        cycle
      end if
      if (ampt_due(pert, step * dt)) then
        call ampt_renew(pert, step * dt, dt, fields())
        call fetch()
      end if
      inside = inside + now()
      state(1:nx, 1:ny, :, :) = state(1:nx, 1:ny, :, :) + dt * noise
      inside = inside - now()
    end do
    call ampt_finalize(pert)
    inside = inside + now()
  end function forecast

  subroutine fetching()
    integer, parameter :: rounds = 10
    real(real32), allocatable :: kept(:, :, :, :)
    real(real64) :: marks(3)
    integer :: round

    call start()
    call ampt_renew(pert, 0.0_real64, dt, fields())
    kept = real(noise, real32)
    seconds(7:8) = 0
    do round = 1, rounds
      marks(1) = now()
      call fetch()
      marks(2) = now()
      noise(:, :, :, :) = kept
      marks(3) = now()
      seconds(7:8) = seconds(7:8) + (marks(2:) - marks(:2)) / (3 * rounds)
    end do
    call ampt_finalize(pert)
  end subroutine fetching

end program host_applies
