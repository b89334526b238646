!> The perturbers of a CCPP host. UFS runs each domain on ranks of its own, in one communicator.
!> A nest takes its patterns from a parent on its own ranks, so the outermost domain's perturber
!> spans all ranks, and has no columns on those of the nests.
!>
!> Every routine here is collective, and gives all ranks the same error.
module ampt_ccpp_domains
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_allreduce, mpi_bcast, mpi_character, mpi_comm, mpi_comm_free, &
    mpi_comm_rank, mpi_comm_split, mpi_in_place, mpi_integer, mpi_max, mpi_min, mpi_real8, mpi_sum
  use ampt, only: ampt_collect, ampt_field
  use ampt_ccpp_inputs, only: columns, is_date, iso_date, joined, read_options, standard_heights, &
    stochastic_options, to_milliseconds
  use ampt_coupling, only: coupled_domain, model_start, restart_name, seconds_between
  use machine, only: kind_phys
  implicit none
  private

  public :: own, options, spp_names, is_running, has_stepped, has_just_started, next_time
  public :: start_domains, renew_domains, save_domains, finish_domains, refuse

  !> The patterns on offer, which are the names in UFS's spp_var_list.
  character(*), parameter :: spp_names(6) = [character(7) :: "pbl", "sfc", "mp", "gwd", "rad", &
    "cu_deep"]

  type(coupled_domain), target :: outermost, nest
  !> The domain of this rank's columns. It is not `started` in a nest that is left alone.
  type(coupled_domain), pointer, protected :: own => null()
  type(stochastic_options), protected :: options
  logical, protected :: is_running = .false., has_stepped = .false.

  type(mpi_comm) :: all_ranks, own_ranks
  logical :: has_nests, on_nest
  integer :: own_tile, outermost_levels
  character(23) :: start_date, first_date
  real(real64) :: reached  ! s since start_date: the end of the latest step
  real(kind_phys), allocatable :: first_place(:)  ! of this rank's first column, at the start

contains

  !> The namelist is the lines of `settings`, or the file at `path` if there are none.
  subroutine start_domains(comm, settings, path, tile, start, now, restarts, lon, lat, area, ak, &
      bk, errmsg, errflg)
    type(mpi_comm), intent(in) :: comm
    character(*), intent(in) :: settings(:), path
    integer, intent(in) :: tile, start(:), now(:)
    logical, intent(in) :: restarts
    real(kind_phys), intent(in) :: lon(:), lat(:), area(:), ak(:), bk(:)
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    type(model_start) :: model
    character(1) :: later_message
    integer :: later_flag

    call finish_domains(errmsg, errflg)
    if (errflg /= 0) return
    call divide_ranks(comm, tile, area)
    is_running = .true.
    first_place = place(lon, lat)

    call read_options(settings, path, options, errmsg, errflg)
    if (errflg == 0 .and. .not. (on_nest .or. options%perturb_nest)) then
      call refuse("perturb_nest belongs in a nest's namelist. For the outermost domain, set " // &
        "scheme = 'none'.", errmsg, errflg)
    end if
    if (errflg == 0) call require_date(start, errmsg, errflg)
    if (errflg == 0) call require_date(now, errmsg, errflg)
    call agree(errmsg, errflg)
    if (errflg == 0) then
      start_date = iso_date(start)
      first_date = iso_date(now)
      reached = elapsed(now)
      ! A warm start at time 0 opens a new cycle, and so has no file of this forecast.
      call start_perturbers(restarts .and. reached > 0)
    end if
    if (errflg /= 0) call finish_domains(later_message, later_flag)

  contains

    subroutine start_perturbers(goes_on)
      logical, intent(in) :: goes_on
      real(real64), allocatable :: heights(:)
      integer :: n

      model%name = "the CCPP scheme"
      model%fields = "t u v qv"
      model%patterns = ""
      do n = 1, size(spp_names)
        model%patterns = model%patterns // " " // trim(spp_names(n))
      end do
      model%settings_text = joined(settings)
      if (size(settings) == 0) model%settings_path = trim(path)
      model%start_date = start_date(:19)
      model%elapsed = reached

      heights = standard_heights(ak, bk)
      call take_outermosts(heights, model%member)
      n = merge(0, size(area), on_nest)
      model%comm = all_ranks%mpi_val
      if (goes_on) model%restart = "INPUT/" // file_name(of_nest=.false.)
      call outermost%start(model, columns(heights, lon(:n), lat(:n), area(:n)), stat=errflg, &
        errmsg=errmsg)
      if (errflg == 0) call begin_collecting(outermost, errmsg, errflg)
      call agree(errmsg, errflg)

      if (errflg == 0 .and. on_nest .and. options%perturb_nest) then
        model%comm = own_ranks%mpi_val
        model%member = options%member
        if (goes_on) model%restart = "INPUT/" // file_name(of_nest=.true.)
        call nest%start(model, columns(standard_heights(ak, bk), lon, lat, area), outermost, &
          errflg, errmsg)
        if (errflg == 0) call begin_collecting(nest, errmsg, errflg)
        call name_nest(errmsg, errflg)
      end if
      call agree(errmsg, errflg)
    end subroutine start_perturbers

  end subroutine start_domains

  !> CCPP starts a scheme once for each group of the suite that lists it. Not collective.
  logical function has_just_started(start, now)
    integer, intent(in) :: start(:), now(:)

    has_just_started = is_running .and. .not. has_stepped
    if (has_just_started) then
      has_just_started = iso_date(start) == start_date .and. iso_date(now) == first_date
    end if
  end function has_just_started

  !> Sets the clocks to the step that begins `now`, and renews what is due.
  subroutine renew_domains(now, dt, lon, lat, p_interface, renewed, errmsg, errflg)
    integer, intent(in) :: now(:)
    real(kind_phys), intent(in) :: dt, lon(:), lat(:), p_interface(:, :)
    logical, intent(out) :: renewed  ! this rank's own domain
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    real(kind_phys) :: no_columns(0, outermost_levels + 1)
    real(real64) :: time

    renewed = .false.
    call require_date(now, errmsg, errflg)
    if (errflg /= 0) return
    time = elapsed(now)
    reached = to_milliseconds(time + dt)
    has_stepped = .true.

    if (.not. on_nest) then
      call renew(outermost, p_interface)
    else
      call renew(outermost, no_columns)
      renewed = .false.
      if (errflg == 0 .and. nest%started) then
        call renew(nest, p_interface)
        if (any(abs(place(lon, lat) - first_place) > 0)) then
          call refuse("a nest that moves cannot be perturbed. Set perturb_nest = .false. in " // &
            "&stochastic of its namelist.", errmsg, errflg)
        end if
        call name_nest(errmsg, errflg)
      end if
    end if
    if (has_nests) call agree(errmsg, errflg)

  contains

    subroutine renew(domain, p)
      type(coupled_domain), intent(inout) :: domain
      real(kind_phys), intent(in) :: p(:, :)
      real(kind_phys), allocatable, target :: layer_mass(:, :)

      call domain%set_clock(time, real(dt, real64))
      renewed = domain%is_due()
      if (.not. renewed) return
      if (domain%needs("layer_mass")) then
        layer_mass = abs(p(:, 2:) - p(:, :size(p, 2) - 1))
        call domain%renew([ampt_field("layer_mass", layer_mass)], errflg, errmsg)
      else
        call domain%renew([ampt_field ::], errflg, errmsg)
      end if
    end subroutine renew

  end subroutine renew_domains

  !> The beginning of the next step, by the clock of this rank's domain. Not collective.
  real(real64) function next_time()
    next_time = reached - own%delay
  end function next_time

  !> Writes a file for each domain, whose path is `prefix` and then its name.
  subroutine save_domains(prefix, errmsg, errflg)
    character(*), intent(in) :: prefix
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    call outermost%save(prefix // file_name(of_nest=.false.), errflg, errmsg)
    if (errflg == 0 .and. on_nest) then
      call nest%save(prefix // file_name(of_nest=.true.), errflg, errmsg)
      call name_nest(errmsg, errflg)
    end if
    if (has_nests) call agree(errmsg, errflg)
  end subroutine save_domains

  !> Harmless if nothing is running.
  subroutine finish_domains(errmsg, errflg)
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    character(len(errmsg)) :: nests_message
    integer :: nests_flag

    errmsg = ""
    errflg = 0
    if (.not. is_running) return
    call nest%finish(nests_flag, nests_message)
    call outermost%finish(errflg, errmsg)
    if (errflg == 0 .and. nests_flag /= 0) then
      errflg = nests_flag
      errmsg = nests_message
      call name_nest(errmsg, errflg)
    end if
    call agree(errmsg, errflg)
    call mpi_comm_free(own_ranks)
    call mpi_comm_free(all_ranks)
    is_running = .false.
    has_stepped = .false.
  end subroutine finish_domains

  !> Not collective.
  pure subroutine refuse(message, errmsg, errflg)
    character(*), intent(in) :: message
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    errmsg = "ampt: " // message
    errflg = 1
  end subroutine refuse

  !> Tiles 1 to 6 are one domain if they cover the globe. Otherwise the lowest tile is the
  !> outermost domain. Each other tile is a nest. The outermost domain's ranks come first.
  subroutine divide_ranks(comm, tile, area)
    type(mpi_comm), intent(in) :: comm
    integer, intent(in) :: tile
    real(kind_phys), intent(in) :: area(:)
    real(real64), parameter :: most_of_the_globe = 4.6e14_real64  ! m2
    real(real64) :: cube
    integer :: lowest, highest

    cube = merge(sum(real(area, real64)), 0.0_real64, tile <= 6)
    call mpi_allreduce(mpi_in_place, cube, 1, mpi_real8, mpi_sum, comm)
    call mpi_allreduce(tile, lowest, 1, mpi_integer, mpi_min, comm)
    call mpi_allreduce(tile, highest, 1, mpi_integer, mpi_max, comm)
    associate (last_outermost => merge(6, lowest, cube > most_of_the_globe))
      on_nest = tile > last_outermost
      has_nests = highest > last_outermost
    end associate
    own_tile = tile
    own => outermost
    if (on_nest) own => nest
    call mpi_comm_split(comm, 0, merge(1, 0, on_nest), all_ranks)
    call mpi_comm_split(comm, merge(tile - lowest, 0, on_nest), 0, own_ranks)
  end subroutine divide_ranks

  !> A nest may have other levels, and one that is left alone needs no member.
  subroutine take_outermosts(heights, member)
    real(real64), allocatable, intent(inout) :: heights(:)
    integer, intent(out) :: member
    real(real64), allocatable :: firsts(:)
    integer :: numbers(2)

    numbers = [size(heights), options%member]
    call mpi_bcast(numbers, 2, mpi_integer, 0, all_ranks)
    outermost_levels = numbers(1)
    member = merge(numbers(2), options%member, on_nest)
    allocate (firsts(outermost_levels), source=0.0_real64)
    if (size(heights) == outermost_levels) firsts(:) = heights
    call mpi_bcast(firsts, outermost_levels, mpi_real8, 0, all_ranks)
    if (on_nest) heights = firsts
  end subroutine take_outermosts

  !> The first renewal comes before any physics, and takes the tendencies as zero.
  subroutine begin_collecting(domain, errmsg, errflg)
    type(coupled_domain), intent(in) :: domain
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    call ampt_collect(domain%perturber, [ampt_field ::], [1], errflg, errmsg)
  end subroutine begin_collecting

  !> The seconds keep a file of another time, or of the cycle before, from being taken for it.
  function file_name(of_nest) result(name)
    logical, intent(in) :: of_nest
    character(:), allocatable :: name

    if (of_nest) then
      name = restart_name("ampt_<seconds>.res.tile<domain>.nc", seconds=reached, domain=own_tile)
    else
      name = restart_name("ampt_<seconds>.res.nc", seconds=reached)
    end if
  end function file_name

  real(real64) function elapsed(now)
    integer, intent(in) :: now(:)

    elapsed = to_milliseconds(seconds_between(start_date, iso_date(now)))
  end function elapsed

  pure function place(lon, lat)
    real(kind_phys), intent(in) :: lon(:), lat(:)
    real(kind_phys), allocatable :: place(:)

    place = [lon(:min(1, size(lon))), lat(:min(1, size(lat)))]
  end function place

  subroutine require_date(date, errmsg, errflg)
    integer, intent(in) :: date(:)
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    character(100) :: numbers

    errmsg = ""
    errflg = 0
    if (is_date(date)) return
    write (numbers, "(*(1x, i0))") date
    call refuse("the host's date" // trim(numbers) // " must be a year, month, day, zone, " // &
      "hour, minute, second and millisecond.", errmsg, errflg)
  end subroutine require_date

  subroutine name_nest(errmsg, errflg)
    character(*), intent(inout) :: errmsg
    integer, intent(in) :: errflg
    character(12) :: number

    if (errflg == 0) return
    write (number, "(i0)") own_tile
    errmsg = "the nest on tile " // trim(number) // ": " // trim(errmsg)
  end subroutine name_nest

  !> All ranks take the error of the first that has one, so that none is left waiting.
  subroutine agree(errmsg, errflg)
    character(*), intent(inout) :: errmsg
    integer, intent(inout) :: errflg
    character(1000) :: message
    integer :: rank, first

    call mpi_comm_rank(all_ranks, rank)
    call mpi_allreduce(merge(rank, huge(rank), errflg /= 0), first, 1, mpi_integer, mpi_min, &
      all_ranks)
    if (first == huge(first)) return
    message = errmsg
    call mpi_bcast(message, len(message), mpi_character, first, all_ranks)
    errmsg = message
    errflg = 1
  end subroutine agree

end module ampt_ccpp_domains
