!> The soil of a land model that leaves no tendency. ampt perturbs a copy of it, so that the liquid
!> part of the water can get the same increment as the whole.
!>
!> Arrays are (x, layer, y), on the rank's columns. On columns with one index they are
!> (1, layer, cell). Each step calls `remember`, `measure`, then ampt on `fields`, and `hand_back`.
module ampt_coupled_soil
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt, only: ampt_field
  use ampt_coupled_domain, only: coupled_domain, least_of_all_ranks
  use ampt_coupling_precision, only: wp
  implicit none
  private

  public :: coupled_soil, soil_field_count

  integer, parameter :: soil_field_count = 8
  real(wp), parameter :: melting_point = 273.15_wp

  !> A variable of this type must be a `target`.
  type :: coupled_soil
    !> The coupling sets these three ahead of `measure`. Sea ice is no land.
    logical, allocatable :: land(:, :)
    real(wp), allocatable, dimension(:, :) :: wilting_point, field_capacity
    real(wp), allocatable, dimension(:, :, :) :: t, w  ! K, and the water as the grid describes it
    logical :: warms = .false., wets = .false.         ! whether this step perturbs each
    real(wp), allocatable, dimension(:, :, :), private :: t_tend, w_tend
    logical, allocatable, private :: thawed(:, :, :)
    logical, private :: by_cell = .false., has_moved = .false.
    real(real64), private :: rest = 0  ! s for which the land model has left this rank's soil alone
  contains
    procedure :: start, look_up_limits, remember, measure, fields, hand_back
    procedure, nopass :: is_used
  end type coupled_soil

contains

  !> `columns` has the rank's extent along x and y, or its number of cells.
  subroutine start(soil, columns, layers)
    class(coupled_soil), intent(out) :: soil
    integer, intent(in) :: columns(:), layers
    integer :: nx, ny

    soil%by_cell = size(columns) == 1
    nx = merge(1, columns(1), soil%by_cell)
    ny = columns(size(columns))
    allocate (soil%land(nx, ny), soil%thawed(nx, layers, ny), source=.false.)
    allocate (soil%wilting_point(nx, ny), soil%field_capacity(nx, ny), source=0.0_wp)
    allocate (soil%t(nx, layers, ny), source=0.0_wp)
    allocate (soil%w, soil%t_tend, soil%w_tend, source=soil%t)
  end subroutine start

  !> Whether this step perturbs or averages any of it. If not, the other calls do nothing.
  logical function is_used(domain)
    type(coupled_domain), intent(in) :: domain

    is_used = domain%needs("land")
  end function is_used

  !> From the land model's tables by type of soil. A type that they lack has no room for water.
  subroutine look_up_limits(soil, soil_type, wilting_points, field_capacities)
    class(coupled_soil), intent(inout) :: soil
    integer, intent(in) :: soil_type(:, :)
    real(wp), intent(in) :: wilting_points(:), field_capacities(:)
    integer :: i, j

    soil%wilting_point(:, :) = 0
    soil%field_capacity(:, :) = 0
    do j = 1, size(soil_type, 2)
      do i = 1, size(soil_type, 1)
        if (soil_type(i, j) < 1 .or. soil_type(i, j) > size(wilting_points)) cycle
        soil%wilting_point(i, j) = wilting_points(soil_type(i, j))
        soil%field_capacity(i, j) = field_capacities(soil_type(i, j))
      end do
    end do
  end subroutine look_up_limits

  !> The soil before the land model moves it in the step that the domain's clock shows.
  subroutine remember(soil, domain, t, w)
    class(coupled_soil), intent(inout) :: soil
    type(coupled_domain), intent(in) :: domain
    real(wp), intent(in) :: t(:, :, :), w(:, :, :)

    if (.not. is_used(domain)) return
    soil%t(:, :, :) = t
    soil%w(:, :, :) = w
  end subroutine remember

  !> The soil after it. `land_step` is the seconds by which the land model moves it whenever it is
  !> called. Without that, the time since the soil last moved stands in. Collective.
  subroutine measure(soil, domain, t, w, land_step)
    class(coupled_soil), intent(inout) :: soil
    type(coupled_domain), intent(in) :: domain
    real(wp), intent(in) :: t(:, :, :), w(:, :, :)
    real(real64), intent(in), optional :: land_step
    real(real64) :: span
    logical :: averages(2)

    soil%warms = .false.
    soil%wets = .false.
    if (.not. is_used(domain)) return
    soil%warms = domain%needs("t_so")
    soil%wets = domain%needs("w_so")
    averages = [domain%needs("t_so_tend"), domain%needs("w_so_tend")]
    span = 0
    if (present(land_step)) then
      span = land_step
    else
      if (any(averages)) span = time_since_last_move(soil, domain)
      call note_move(soil, domain%dt, t)
    end if
    if (averages(1)) soil%t_tend(:, :, :) = per_second(t - soil%t, real(span, wp))
    if (averages(2)) soil%w_tend(:, :, :) = per_second(w - soil%w, real(span, wp))
    soil%t(:, :, :) = t
    soil%w(:, :, :) = w
    ! A frozen layer may have no liquid to give, so its water is left alone.
    soil%thawed(:, :, :) = t > melting_point
  end subroutine measure

  !> For ampt_renew and ampt_apply: the columns from `first` to `last`, which have one index or two.
  recursive function fields(soil, first, last)
    class(coupled_soil), intent(in), target :: soil
    integer, intent(in) :: first(:), last(:)
    type(ampt_field) :: fields(soil_field_count)
    integer :: i0, i1, j0, j1

    i0 = first(1)
    i1 = last(1)
    j0 = first(size(first))
    j1 = last(size(last))
    fields(:4) = [layered("t_so", soil%t), layered("t_so_tend", soil%t_tend), &
      layered("w_so", soil%w), layered("w_so_tend", soil%w_tend)]
    if (soil%by_cell) then
      fields(5:) = [ampt_field("w_so_mask", soil%thawed(1, :, j0:j1), axes="zx"), &
        ampt_field("land", soil%land(1, j0:j1)), &
        ampt_field("wilting_point", soil%wilting_point(1, j0:j1)), &
        ampt_field("field_capacity", soil%field_capacity(1, j0:j1))]
    else
      fields(5:) = [ampt_field("w_so_mask", soil%thawed(i0:i1, :, j0:j1), axes="xzy"), &
        ampt_field("land", soil%land(i0:i1, j0:j1)), &
        ampt_field("wilting_point", soil%wilting_point(i0:i1, j0:j1)), &
        ampt_field("field_capacity", soil%field_capacity(i0:i1, j0:j1))]
    end if

  contains

    recursive type(ampt_field) function layered(name, array)
      character(*), intent(in) :: name
      real(wp), intent(in), target :: array(:, :, :)

      if (soil%by_cell) then
        layered = ampt_field(name, array(1, :, j0:j1), axes="zx")
      else
        layered = ampt_field(name, array(i0:i1, :, j0:j1), axes="xzy")
      end if
    end function layered

  end function fields

  !> Once ampt has been applied to all columns.
  subroutine hand_back(soil, t, w, liquid)
    class(coupled_soil), intent(in) :: soil
    real(wp), intent(inout) :: t(:, :, :), w(:, :, :), liquid(:, :, :)

    if (soil%warms) t = soil%t
    if (.not. soil%wets) return
    liquid = liquid + (soil%w - w)
    w = soil%w
  end subroutine hand_back

  !> Up to this step's end. It is 0 where it is not known: the land model has been seen to rest, but
  !> not yet to move. ampt then keeps its scaling, and asks again on the next step.
  real(real64) function time_since_last_move(soil, domain) result(span)
    type(coupled_soil), intent(in) :: soil
    type(coupled_domain), intent(in) :: domain
    real(real64) :: least(2)

    least = least_of_all_ranks([soil%rest, merge(0.0_real64, soil%rest, soil%has_moved)], &
      domain%comm)
    span = merge(0.0_real64, least(1) + domain%dt, least(2) > 0)
  end function time_since_last_move

  !> The top layer's temperature shows any move.
  subroutine note_move(soil, dt, t)
    type(coupled_soil), intent(inout) :: soil
    real(real64), intent(in) :: dt
    real(wp), intent(in) :: t(:, :, :)

    soil%rest = soil%rest + dt
    if (size(t, 2) == 0) return
    if (.not. any(soil%land .and. abs(t(:, 1, :) - soil%t(:, 1, :)) > 0)) return
    soil%rest = 0
    soil%has_moved = .true.
  end subroutine note_move

  elemental real(wp) function per_second(change, span)
    real(wp), intent(in) :: change, span

    per_second = 0
    if (span > 0) per_second = change / span
  end function per_second

end module ampt_coupled_soil
