!> A rank's part of one of ICON's grids, on the sphere or on a torus, and ampt's description of it.
module ampt_icon_mesh
  use mpi, only: mpi_allreduce, mpi_integer, mpi_sum
  use ampt, only: ampt_columns
  use ampt_coupling, only: fail, least_of_all_ranks, wp
  use ampt_icon_plugin_options, only: plugin_options
  use ampt_icon_variables, only: icon_block, working_blocks
  implicit none
  private

  public :: icon_mesh, mesh_of

  real(wp), parameter :: pi = acos(-1.0_wp), degrees = 180 / pi

  type :: icon_mesh
    integer :: comm
    type(icon_block), allocatable :: blocks(:)
    logical, allocatable :: owned(:, :)
    real(wp), allocatable, dimension(:, :) :: lon, lat, area  ! radians, m²
    real(wp), allocatable :: levels(:)                        ! m over the sea
    real(wp), allocatable :: thickness(:, :, :)               ! m
  contains
    procedure :: columns, is_plane
  end type icon_mesh

contains

  !> `vct_a` has the heights of this domain's half levels over the sea, and `hhl` those in each
  !> cell. Each block's cells from `first` to `last` are those that the physics computes.
  function mesh_of(comm, first, last, clon, clat, area, vct_a, hhl) result(mesh)
    integer, intent(in) :: comm, first(:), last(:)
    real(wp), intent(in) :: clon(:, :), clat(:, :), area(:, :), vct_a(:), hhl(:, :, :)
    type(icon_mesh) :: mesh
    integer :: b, nz

    nz = size(hhl, 2) - 1
    mesh%comm = comm
    allocate (mesh%blocks, source=working_blocks(first, last))
    allocate (mesh%owned(size(area, 1), size(area, 2)), source=.false.)
    allocate (mesh%thickness(size(hhl, 1), nz, size(hhl, 3)), source=0.0_wp)
    do b = 1, size(first)
      mesh%owned(first(b):last(b), b) = .true.
      mesh%thickness(first(b):last(b), :, b) = &
        hhl(first(b):last(b), :nz, b) - hhl(first(b):last(b), 2:, b)
    end do
    allocate (mesh%lon, source=merge(clon, 0.0_wp, mesh%owned))
    allocate (mesh%lat, source=merge(clat, 0.0_wp, mesh%owned))
    allocate (mesh%area, source=merge(area, 0.0_wp, mesh%owned))
    allocate (mesh%levels, source=(vct_a(:nz) + vct_a(2:nz + 1)) / 2)
  end function mesh_of

  !> Collective.
  type(ampt_columns) function columns(mesh, options, soil_thickness)
    class(icon_mesh), intent(in) :: mesh
    type(plugin_options), intent(in) :: options
    real(wp), intent(in), optional :: soil_thickness(:)

    if (options%is_torus()) then
      call require_tiling(mesh, options%period)
      columns = ampt_columns(levels=mesh%levels, area=mesh%area, &
        x=mesh%lon / (2 * pi) * options%period(1), y=northing(mesh, options%period(2)), &
        period=options%period, owned=mesh%owned, soil_thickness=soil_thickness)
    else
      columns = ampt_columns(levels=mesh%levels, area=mesh%area, lon=degrees * mesh%lon, &
        lat=degrees * mesh%lat, owned=mesh%owned, soil_thickness=soil_thickness)
    end if
  end function columns

  !> Only on a plane do all of ICON's triangles have one size. Collective.
  logical function is_plane(mesh)
    class(icon_mesh), intent(in) :: mesh
    real(wp) :: area(2)

    area = extremes(mesh, mesh%area)
    is_plane = area(2) - area(1) < 1.0e-6_wp * area(1)
  end function is_plane

  !> The cells must fill the period, with a whole number of edges along x.
  subroutine require_tiling(mesh, period)
    type(icon_mesh), intent(in) :: mesh
    real(wp), intent(in) :: period(2)
    real(wp) :: area(2), edges
    integer :: cells, status

    call mpi_allreduce(count(mesh%owned), cells, 1, mpi_integer, mpi_sum, mesh%comm, status)
    area = extremes(mesh, mesh%area)
    edges = period(1) / sqrt(4 * area(1) / sqrt(3.0_wp))
    if (abs(cells * area(1) / product(period) - 1) < 0.001_wp .and. &
      abs(edges - anint(edges)) < 0.05_wp) return
    call fail("the option period does not fit this grid. It is for a torus, and has the grid " // &
      "file's domain_length and domain_height, in that order.")
  end subroutine require_tiling

  !> Each generator spreads a torus over other latitudes. The centres of the first and the last row
  !> lie a third of a triangle's height from the seam.
  function northing(mesh, period) result(y)
    type(icon_mesh), intent(in) :: mesh
    real(wp), intent(in) :: period
    real(wp), allocatable :: y(:, :)
    real(wp) :: lat(2), area(2), margin

    lat = extremes(mesh, mesh%lat)
    area = extremes(mesh, mesh%area)
    margin = sqrt(sqrt(3.0_wp) * area(1)) / 3
    y = margin + (period - 2 * margin) * (mesh%lat - lat(1)) / (lat(2) - lat(1))
  end function northing

  !> The least and the greatest of all ranks.
  function extremes(mesh, values)
    type(icon_mesh), intent(in) :: mesh
    real(wp), intent(in) :: values(:, :)
    real(wp) :: extremes(2)

    extremes = [1, -1] * &
      least_of_all_ranks([minval(values, mesh%owned), minval(-values, mesh%owned)], mesh%comm)
  end function extremes

end module ampt_icon_mesh
