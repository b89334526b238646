!> Where a run of MPAS lies in its forecast. MPAS has two clocks: the dates, and `Time`, which it
!> counts on from its input file. A cycle's input keeps the first cycle's `initial_time`, and has
!> either no `Time`, which is then 0, or that of the cycle before.
module ampt_mpas_clock
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt_coupling, only: coupled_domain, model_start, restart_name, seconds_between, wp
  implicit none
  private

  public :: mpas_clock, restart_path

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
