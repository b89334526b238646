!> Where a run of MPAS lies in its forecast. MPAS has two clocks: the dates, and `Time`, which it
!> counts on from its input file. A cycle's input keeps the first cycle's `initial_time`, and has
!> either no `Time`, which is then 0, or that of the cycle before.
module ampt_mpas_clock
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt, only: ampt_columns
  use ampt_coupling, only: coupled_domain, least_of_all_ranks, model_start, restart_name, &
    seconds_between, wp
  implicit none
  private

  public :: mpas_clock, restart_path, resume_before_initial_time

  character(*), parameter :: earliest_date = "0000-01-01_00:00:00"

  type :: mpas_clock
    private
    real(wp) :: time = 0, dt = 0  ! s; `time` is summed as `Time` is, so a restart has its bits
    real(wp) :: drift = 0         ! s; by how much rounding may have taken `Time` from the dates
  contains
    procedure :: describe, start, advance
  end type mpas_clock

contains

  !> Fills in the dates of a model that starts at the date `now`, with `Time` at `elapsed`.
  subroutine describe(clock, model, initial_time, now, elapsed, dt, restarted)
    class(mpas_clock), intent(out) :: clock
    type(model_start), intent(inout) :: model
    character(*), intent(in) :: initial_time, now
    real(wp), intent(in) :: elapsed, dt
    logical, intent(in) :: restarted

    clock%time = merge(elapsed, 0.0_wp, restarted)
    clock%dt = dt
    clock%drift = 1 + elapsed / dt * spacing(elapsed)
    model%start_date = earliest_date
    if (precedes_run(initial_time)) model%start_date = trim(adjustl(initial_time))
    model%elapsed = seconds_between(model%start_date, now)
    if (.not. restarted) return
    model%restart = restart_path(now)
    if (model%elapsed - elapsed > clock%drift) model%branch_delay = model%elapsed - elapsed

  contains

    !> An input file may lack the date, or be used before it. The answer holds through restarts.
    logical function precedes_run(date)
      character(*), intent(in) :: date

      precedes_run = scan(adjustl(date), "0123456789") == 1
      if (precedes_run) precedes_run = seconds_between(date, now) - elapsed > -clock%drift
    end function precedes_run

  end subroutine describe

  !> Release 0.2 took `initial_time` as the start date even of a run that began before it. Starts
  !> the domain from such a restart file, and otherwise does nothing.
  subroutine resume_before_initial_time(domain, model, columns, initial_time, elapsed)
    type(coupled_domain), intent(inout) :: domain
    type(model_start), intent(in) :: model
    type(ampt_columns), intent(in) :: columns
    character(*), intent(in) :: initial_time
    real(wp), intent(in) :: elapsed
    type(model_start) :: released
    integer :: status
    logical :: exists

    if (.not. allocated(model%restart) .or. model%start_date /= earliest_date) return
    inquire (file=model%restart, exist=exists)
    if (all(least_of_all_ranks([merge(0.0_real64, 1.0_real64, exists)], model%comm) > 0)) return
    released = model
    released%start_date = trim(adjustl(initial_time))
    released%elapsed = elapsed
    released%branch_delay = 0
    call domain%start(released, columns, stat=status)
  end subroutine resume_before_initial_time

  !> Once the domain has started. The restart of a cycle goes by the dates if `Time` counts from
  !> before that cycle.
  subroutine start(clock, domain)
    class(mpas_clock), intent(inout) :: clock
    type(coupled_domain), intent(inout) :: domain

    if (domain%delay > 0 .and. clock%time - domain%time > clock%drift) then
      clock%time = real(domain%time, wp)
    end if
    call show(clock, domain)
  end subroutine start

  subroutine advance(clock, domain)
    class(mpas_clock), intent(inout) :: clock
    type(coupled_domain), intent(inout) :: domain

    clock%time = clock%time + clock%dt
    call show(clock, domain)
  end subroutine advance

  subroutine show(clock, domain)
    type(mpas_clock), intent(in) :: clock
    type(coupled_domain), intent(inout) :: domain

    call domain%set_clock(domain%delay + clock%time, real(clock%dt, real64))
  end subroutine show

  !> Like MPAS's own: ampt_restart.2014-09-10_12.00.00.nc.
  function restart_path(date) result(path)
    character(*), intent(in) :: date
    character(:), allocatable :: path

    path = restart_name("ampt_restart.<date>.nc", date)
  end function restart_path

end module ampt_mpas_clock
