!> One domain of a model, from its start to its end: its perturber, its clock and its restart files.
!> Without `stat`, an error ends the job.
module ampt_coupled_domain
  use, intrinsic :: iso_c_binding, only: c_char, c_null_char
  use, intrinsic :: iso_fortran_env, only: error_unit, int64, real64
  use mpi, only: mpi_allreduce, mpi_comm_rank, mpi_min, mpi_real8
  use ampt, only: ampt_columns, ampt_due, ampt_field, ampt_finalize, ampt_get, ampt_grid, &
    ampt_init, ampt_needs, ampt_perturber, ampt_renew, ampt_save
  implicit none
  private

  public :: model_start, coupled_domain, least_of_all_ranks, fail, warn

  !> What the model is, and how it has been started. Lists are names with blanks between them.
  type :: model_start
    character(:), allocatable :: name      ! the model's, for messages
    character(:), allocatable :: fields    ! those that it can perturb. Others are refused
    character(:), allocatable :: patterns  ! optional: the extra patterns that it reads
    character(:), allocatable :: hint      ! optional: a sentence on why it offers no more
    character(:), allocatable :: settings_path, settings_text  ! one of the two
    integer :: comm = 0, member = 0
    character(:), allocatable :: start_date
    real(real64) :: elapsed = 0            ! s; the model's clock, which counts from `start_date`
    character(:), allocatable :: restart   ! ampt's file, only if the model has restarted
    real(real64) :: branch_delay = 0       ! s; the cycle's `delay`, should that file be missing
  end type model_start

  type :: coupled_domain
    type(ampt_perturber) :: perturber
    logical :: started = .false., stepped = .false.
    integer :: comm = 0
    !> A cycle starts cold, while the model's clock may still count from the first cycle. ampt's
    !> counts from this one's start, which is `delay` seconds later.
    real(real64) :: delay = 0
    real(real64) :: time = 0, dt = 0  ! s; the step's beginning by ampt's clock, and its length
  contains
    procedure, private :: start_on_grid, start_on_columns
    generic :: start => start_on_grid, start_on_columns
    procedure :: set_clock, needs, is_due, renew, save, finish
  end type coupled_domain

  interface
    subroutine abort_job(message) bind(c, name="ampt_abort")
      import :: c_char
      implicit none
      character(kind=c_char), intent(in) :: message(*)
    end subroutine abort_job
  end interface

contains

  !> Collective. A domain that is still running is ended first.
  subroutine start_on_grid(domain, model, grid, parent, stat, errmsg)
    class(coupled_domain), intent(inout) :: domain
    type(model_start), intent(in) :: model
    type(ampt_grid), intent(in) :: grid
    type(coupled_domain), intent(in), optional, target :: parent
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    call domain%finish()
    call ampt_init(domain%perturber, or_blank(model%settings_path), grid, model%comm, &
      model%member, model%start_date, or_blank(model%restart), stat, errmsg, &
      perturber_of(parent), or_blank(model%settings_text), host_group(model, parent))
    call note_start(domain, model, stat)
  end subroutine start_on_grid

  subroutine start_on_columns(domain, model, grid, parent, stat, errmsg)
    class(coupled_domain), intent(inout) :: domain
    type(model_start), intent(in) :: model
    type(ampt_columns), intent(in) :: grid
    type(coupled_domain), intent(in), optional, target :: parent
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    call domain%finish()
    call ampt_init(domain%perturber, or_blank(model%settings_path), grid, model%comm, &
      model%member, model%start_date, or_blank(model%restart), stat, errmsg, &
      perturber_of(parent), or_blank(model%settings_text), host_group(model, parent))
    call note_start(domain, model, stat)
  end subroutine start_on_columns

  !> `elapsed` is the model's clock at the step's beginning.
  subroutine set_clock(domain, elapsed, dt)
    class(coupled_domain), intent(inout) :: domain
    real(real64), intent(in) :: elapsed, dt

    domain%time = elapsed - domain%delay
    domain%dt = dt
  end subroutine set_clock

  !> It takes a lock, so ask ahead of a parallel region.
  logical function needs(domain, name)
    class(coupled_domain), intent(in) :: domain
    character(*), intent(in) :: name

    needs = ampt_needs(domain%perturber, domain%time, name)
  end function needs

  !> Whether `renew` must come before this step's ampt_apply.
  logical function is_due(domain)
    class(coupled_domain), intent(in) :: domain

    is_due = ampt_due(domain%perturber, domain%time)
  end function is_due

  !> Collective.
  subroutine renew(domain, fields, stat, errmsg)
    class(coupled_domain), intent(inout) :: domain
    type(ampt_field), intent(in) :: fields(:)
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    call ampt_renew(domain%perturber, domain%time, domain%dt, fields, stat, errmsg)
    if (succeeded(stat)) domain%stepped = .true.
  end subroutine renew

  !> Collective. A nest that has not opened has nothing to save.
  subroutine save(domain, path, stat, errmsg)
    class(coupled_domain), intent(in) :: domain
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    if (present(stat)) stat = 0
    if (present(errmsg)) errmsg = ""
    if (domain%started) call ampt_save(domain%perturber, path, stat, errmsg)
  end subroutine save

  !> Collective, and harmless if the domain is not running. It can then be started again.
  subroutine finish(domain, stat, errmsg)
    class(coupled_domain), intent(inout) :: domain
    integer, intent(out), optional :: stat
    character(*), intent(out), optional :: errmsg

    call ampt_finalize(domain%perturber, stat, errmsg)
    domain%started = .false.
    domain%stepped = .false.
  end subroutine finish

  !> Collective. A rank without columns gives huge values, as `minval` does.
  function least_of_all_ranks(own, comm) result(least)
    real(real64), intent(in) :: own(:)
    integer, intent(in) :: comm
    real(real64) :: least(size(own))
    integer :: status

    call mpi_allreduce(own, least, size(own), mpi_real8, mpi_min, comm, status)
  end function least_of_all_ranks

  !> Ends the whole job, from any rank. `error stop` could leave the others waiting.
  subroutine fail(message)
    character(*), intent(in) :: message

    if (index(message, "ampt_") == 1) call abort_job(trim(message) // c_null_char)  ! the library's
    call abort_job("ampt: " // trim(message) // c_null_char)
  end subroutine fail

  !> On the first rank alone.
  subroutine warn(comm, message)
    integer, intent(in) :: comm
    character(*), intent(in) :: message
    integer :: rank, status

    call mpi_comm_rank(comm, rank, status)
    if (rank == 0) write (error_unit, "(2a)") "ampt: warning: ", trim(message)
  end subroutine warn

  !> After a restart only ampt's file knows the delay.
  subroutine note_start(domain, model, stat)
    type(coupled_domain), intent(inout) :: domain
    type(model_start), intent(in) :: model
    integer, intent(in), optional :: stat
    real(real64), target :: delay(1)

    if (.not. succeeded(stat)) return
    call ampt_get(domain%perturber, ampt_field("delay", delay))
    domain%started = .true.
    domain%comm = model%comm
    domain%delay = delay(1)
    call domain%set_clock(model%elapsed, 0.0_real64)
  end subroutine note_start

  !> Land models may rest for some steps, so the soil is `intermittent`.
  function host_group(model, parent) result(group)
    type(model_start), intent(in) :: model
    type(coupled_domain), intent(in), optional :: parent
    character(:), allocatable :: group
    character(24) :: seconds
    real(real64) :: delay

    delay = max(0.0_real64, merge(model%elapsed, model%branch_delay, or_blank(model%restart) == ""))
    if (present(parent)) delay = parent%delay
    write (seconds, "(i0)") nint(delay, int64)
    group = "&ampt_host name = " // quoted(model%name) // ", fields = " // listed(model%fields) // &
      ", patterns = " // listed(or_blank(model%patterns)) // ", processes = ''" // &
      ", hint = " // quoted(or_blank(model%hint)) // ", intermittent = 't_so', 'w_so'" // &
      ", restart_may_be_missing = .true., delay = " // trim(seconds) // " /"
  end function host_group

  !> A null pointer makes the argument absent.
  function perturber_of(parent) result(perturber)
    type(coupled_domain), intent(in), optional, target :: parent
    type(ampt_perturber), pointer :: perturber

    perturber => null()
    if (present(parent)) perturber => parent%perturber
  end function perturber_of

  pure logical function succeeded(stat)
    integer, intent(in), optional :: stat

    succeeded = .true.
    if (present(stat)) succeeded = stat == 0
  end function succeeded

  !> Text that is not allocated is absent.
  pure function or_blank(text)
    character(*), intent(in), optional :: text
    character(:), allocatable :: or_blank

    or_blank = ""
    if (present(text)) or_blank = text
  end function or_blank

  pure function quoted(text)
    character(*), intent(in) :: text
    character(:), allocatable :: quoted

    quoted = "'" // expanded(text, "'", "''") // "'"
  end function quoted

  !> ampt passes over blank names.
  pure function listed(names)
    character(*), intent(in) :: names
    character(:), allocatable :: listed

    listed = "'" // expanded(names, " ", "', '") // "'"
  end function listed

  pure function expanded(text, letter, replacement)
    character(*), intent(in) :: text, replacement
    character, intent(in) :: letter
    character(:), allocatable :: expanded
    integer :: i

    expanded = ""
    do i = 1, len_trim(text)
      if (text(i:i) == letter) expanded = expanded // replacement
      if (text(i:i) /= letter) expanded = expanded // text(i:i)
    end do
  end function expanded

end module ampt_coupled_domain
