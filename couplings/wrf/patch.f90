!> Where a rank's patch of a WRF domain lies, and how it is described to ampt. Pairs are (x, y).
module ampt_wrf_patch
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt, only: ampt_columns, ampt_grid
  use ampt_coupling, only: coupled_domain, least_of_all_ranks, model_start, wp
  implicit none
  private

  public :: wrf_extent, wrf_patch, new_patch, start_on_patch

  real(wp), parameter :: gravity = 9.81_wp
  real(real64), parameter :: pi = acos(-1.0_real64), earth_radius = 6370e3_real64

  !> What WRF says of a domain.
  type :: wrf_extent
    integer :: parent_start(2), domain_end(2), memory_start(2), patch_start(2), patch_end(2)
    real(real64) :: spacing(2)
    logical :: periodic(2)
  end type wrf_extent

  type :: wrf_patch
    integer :: i0, i1, j0, j1                ! this rank's points, counted from its memory's corner
    integer :: nx, ny, nz
    integer :: points(2), first(2), last(2)  ! of ampt's grid, and this rank's share of them
    logical :: periodic(2), has_far_face(2)
    real(real64) :: spacing(2)               ! m, as are the next three
    real(real64) :: corner(2)                ! the first point, from the domain's own edge
    real(real64) :: origin(2) = 0            ! the same, from its parent's first point
    real(real64) :: edge(2) = 0              ! the domain's edge, from that of the outermost
    real(real64), allocatable :: levels(:)
    logical :: on_globe = .false.
    real(real64) :: globe(2) = 0             ! m along its equator, and from pole to pole
  end type wrf_patch

contains

  !> Collective. `as_released` gives the grid in the files of release 0.2: heights over the sea, and
  !> a flat channel for the globe.
  function new_patch(extent, phb, comm, as_released, parent) result(p)
    type(wrf_extent), intent(in) :: extent
    real(wp), intent(in) :: phb(:, :, :)
    integer, intent(in) :: comm
    logical, intent(in) :: as_released
    type(wrf_patch), intent(in), optional :: parent
    type(wrf_patch) :: p
    integer :: rim(2)

    p%spacing = extent%spacing
    p%periodic = extent%periodic
    if (present(parent)) then
      p%on_globe = parent%on_globe
      p%globe = parent%globe
    else
      p%globe = (extent%domain_end - 1) * p%spacing
      p%on_globe = p%periodic(1) .and. .not. as_released .and. &
        all(abs(p%globe / ([2, 1] * pi * earth_radius) - 1) < 0.01_real64)
    end if

    ! The outermost row takes the boundary values and has no physics, so ampt's grid leaves it out.
    rim = merge(0, 1, p%periodic .or. (p%on_globe .and. .not. present(parent)))
    p%points = extent%domain_end - 1 - 2 * rim
    p%first = max(extent%patch_start - rim, 1)
    p%last = min(extent%patch_end - rim, p%points)
    p%has_far_face = p%last == p%points .and. .not. p%on_globe  ! columns have no faces
    p%i0 = p%first(1) + rim(1) - extent%memory_start(1) + 1
    p%j0 = p%first(2) + rim(2) - extent%memory_start(2) + 1
    p%nx = p%last(1) - p%first(1) + 1
    p%ny = p%last(2) - p%first(2) + 1
    p%nz = size(phb, 2) - 1
    p%i1 = p%i0 + p%nx - 1
    p%j1 = p%j0 + p%ny - 1
    p%corner = (rim + 0.5_real64) * p%spacing
    allocate (p%levels, source=lowest_heights(phb(p%i0:p%i1, :, p%j0:p%j1), comm, as_released))

    if (.not. present(parent)) return
    p%origin = (extent%parent_start - 1) * parent%spacing + p%corner - parent%corner
    p%edge = parent%edge + (extent%parent_start - 1) * parent%spacing
    if (parent%nz == p%nz) p%levels(:) = parent%levels
  end function new_patch

  !> Collective. `refusal` is blank if the domain has started.
  subroutine start_on_patch(domain, model, p, soil_layers, parent, refusal)
    type(coupled_domain), intent(inout) :: domain
    type(model_start), intent(in) :: model
    type(wrf_patch), intent(in) :: p
    integer, intent(in) :: soil_layers
    type(coupled_domain), intent(in), optional, target :: parent
    character(:), allocatable, intent(out) :: refusal
    real(real64) :: thickness(soil_layers)
    character(2000) :: errmsg
    integer :: stat

    thickness = 1  ! since smois is a volume fraction
    if (p%on_globe) then
      call domain%start(model, columns_on_globe(p, thickness), parent, stat, errmsg)
    else
      call domain%start(model, ampt_grid(p%points(1), p%points(2), p%spacing(1), p%spacing(2), &
        p%levels, p%first(1), p%last(1), p%first(2), p%last(2), soil_thickness=thickness, &
        periodic=trim(merge("x", " ", p%periodic(1))) // merge("y", " ", p%periodic(2)), &
        origin=p%origin), parent, stat, errmsg)
    end if
    refusal = trim(errmsg)
  end subroutine start_on_patch

  !> In the grid's own longitude and latitude, along which u and v blow even if its pole is rotated.
  type(ampt_columns) function columns_on_globe(p, soil_thickness) result(columns)
    type(wrf_patch), intent(in) :: p
    real(real64), intent(in) :: soil_thickness(:)
    real(real64), allocatable, dimension(:, :) :: lon, lat, area
    real(real64) :: cell(2), start(2)  ! degrees
    integer :: i, j

    cell = [360, 180] * p%spacing / p%globe
    start = [360, 180] * (p%edge + p%corner) / p%globe - [180, 90]
    allocate (lon(p%first(1):p%last(1), p%first(2):p%last(2)))
    allocate (lat, area, mold=lon)
    do j = p%first(2), p%last(2)
      lon(:, j) = [(start(1) + (i - 1) * cell(1), i=p%first(1), p%last(1))]
      lat(:, j) = start(2) + (j - 1) * cell(2)
    end do
    area(:, :) = product(cell * earth_radius * pi / 180) * cos(lat * pi / 180)
    columns = ampt_columns(p%levels, area, lon=lon, lat=lat, soil_thickness=soil_thickness, &
      radius=earth_radius)
  end function columns_on_globe

  !> The levels' heights over the domain's lowest ground, from the base state's geopotential.
  function lowest_heights(phb, comm, over_sea) result(heights)
    real(wp), intent(in) :: phb(:, :, :)
    integer, intent(in) :: comm
    logical, intent(in) :: over_sea
    real(real64) :: heights(size(phb, 2) - 1), faces(size(phb, 2))
    integer :: k

    faces = least_of_all_ranks([(real(minval(phb(:, k, :)) / gravity, real64), k=1, size(faces))], &
      comm)
    heights = (faces(:size(heights)) + faces(2:)) / 2
    if (.not. over_sea) heights = heights - faces(1)
  end function lowest_heights

end module ampt_wrf_patch
