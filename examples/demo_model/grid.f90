!> Terrain, soil types, terrain-following levels and the reference atmosphere.
module demo_grid
  use demo_config, only: dx, nx, ny, nz
  use demo_constants, only: degree, g, r_d, wp
  use demo_parallel, only: halo, ie, is, je, js
  use demo_terrain, only: elevation
  implicit none (type, external)
  private
  public :: make_grid

  real(wp), parameter, public :: latitude = 44*degree, longitude = 40*degree
  real(wp), parameter, public :: t_sea_level = 283.0_wp, lapse_rate = 5.5e-3_wp
  real(wp), parameter, public :: tropopause = 11e3_wp, model_top = 22e3_wp
  real(wp), parameter, public :: dz_soil(*) = [0.01_wp, 0.02_wp, 0.06_wp, 0.18_wp, 0.54_wp, &
                                               1.62_wp, 4.86_wp, 14.58_wp]
  integer, parameter, public :: nz_soil = size(dz_soil)

  !> The height of each level over the sea (m), from the top down.
  real(wp), allocatable, protected, public :: levels(:)
  !> Surface height and roughness length (m).
  real(wp), allocatable, protected, public :: hsurf(:, :), z0(:, :)
  !> Each level's height and thickness (m), reference temperature (K) and mass (kg/m2).
  real(wp), allocatable, dimension(:, :, :), protected, public :: z, dz, t0
  real(wp), allocatable, target, public :: mass(:, :, :)
  real(wp), allocatable, target, public :: p0(:, :, :)
  real(wp), allocatable, target, public :: wilting_point(:, :), field_capacity(:, :)
  logical, allocatable, target, public :: land(:, :)

  !> The layer boundaries of the paper's COSMO. Fewer levels are spread evenly over this list.
  real(wp), parameter :: cosmo_boundaries(0:50) = [real(wp) :: &
    22000, 21000, 20028.57_wp, 19085.36_wp, 18170, 17282.14_wp, 16421.43_wp, 15587.5_wp, 14780, &
    13998.57_wp, 13242.86_wp, 12512.5_wp, 11807.14_wp, 11126.43_wp, 10470, 9837.5_wp, 9228.57_wp, &
    8642.86_wp, 8080, 7539.64_wp, 7021.43_wp, 6525, 6050, 5596.07_wp, 5162.86_wp, 4750, &
    4357.14_wp, 3983.93_wp, 3630, 3295, 2978.57_wp, 2680.36_wp, 2400, 2137.14_wp, 1891.43_wp, &
    1662.5_wp, 1450, 1253.57_wp, 1072.86_wp, 907.5_wp, 757.14_wp, 621.43_wp, 500, 392.5_wp, &
    298.57_wp, 217.86_wp, 150, 94.64_wp, 51.43_wp, 20, 0]

contains

  subroutine make_grid()
    real(wp) :: boundaries(0:nz), hhl(0:nz), position
    integer :: i, j, k, above

    do k = 0, nz
      position = 50.0_wp*k/nz
      above = min(int(position), 49)
      boundaries(k) = blend(cosmo_boundaries(above), cosmo_boundaries(above + 1), position - above)
    end do
    levels = (boundaries(:nz - 1) + boundaries(1:))/2

    allocate (hsurf(is - halo:ie + halo, js - halo:je + halo))
    allocate (z0, wilting_point, field_capacity, mold=hsurf)
    allocate (land(is - halo:ie + halo, js - halo:je + halo))
    allocate (z(is - halo:ie + halo, js - halo:je + halo, nz))
    allocate (dz, t0, p0, mass, mold=z)
    do j = js - halo, je + halo
      do i = is - halo, ie + halo
        call make_surface(i, j)
        ! Gal-Chen coordinate: the levels flatten with height, and are flat above the tropopause.
        hhl = boundaries + hsurf(i, j)*max(0.0_wp, 1 - boundaries/tropopause)
        z(i, j, :) = (hhl(:nz - 1) + hhl(1:))/2
        dz(i, j, :) = hhl(:nz - 1) - hhl(1:)
        t0(i, j, :) = t_sea_level - lapse_rate*min(z(i, j, :), tropopause)
        p0(i, j, :) = 101325*(t0(i, j, :)/t_sea_level)**(g/(r_d*lapse_rate)) &
                      *exp(-g*max(0.0_wp, z(i, j, :) - tropopause)/(r_d*t0(i, j, :)))
      end do
    end do
    mass(:, :, :) = p0/(r_d*t0)*dz
  end subroutine make_grid

  subroutine make_surface(i, j)
    integer, intent(in) :: i, j
    ! Clay in the lowlands, then loam, sand, and bare rock.
    real(wp), parameter :: soil_top(*) = [150.0_wp, 1500.0_wp, 2300.0_wp]
    real(wp), parameter :: wilting_points(*) = [0.257_wp, 0.110_wp, 0.042_wp, 0.0_wp]
    real(wp), parameter :: field_capacities(*) = [0.463_wp, 0.340_wp, 0.196_wp, 1e-10_wp]
    integer :: di, dj, soil_type

    land(i, j) = elevation_at(i, j) > 0
    hsurf(i, j) = 0
    ! A 1-2-1 filter, because the dynamics cannot carry mountains two points wide.
    do dj = -1, 1
      do di = -1, 1
        hsurf(i, j) = hsurf(i, j) &
                      + (2 - abs(di))*(2 - abs(dj))*max(0.0_wp, elevation_at(i + di, j + dj))/16
      end do
    end do
    if (.not. land(i, j)) hsurf(i, j) = 0
    z0(i, j) = merge(0.1_wp, 2e-4_wp, land(i, j))
    soil_type = 1 + count(hsurf(i, j) > soil_top)
    wilting_point(i, j) = wilting_points(soil_type)
    field_capacity(i, j) = field_capacities(soil_type)
  end subroutine make_surface

  !> Bilinear in the terrain data, whose edge values continue outwards.
  pure real(wp) function elevation_at(i, j)
    integer, intent(in) :: i, j
    real(wp), parameter :: data_spacing(2) = 6371e3_wp*degree/12*[cos(latitude), 1.0_wp]
    real(wp) :: position(2), corners(2, 2), row(2)
    integer :: cell(2)

    position = ([i, j] - ([nx, ny] + 1)/2.0_wp)*dx/data_spacing
    position = max(real(lbound(elevation), wp), min(real(ubound(elevation), wp), position))
    cell = min(floor(position), ubound(elevation) - 1)
    corners = elevation(cell(1):cell(1) + 1, cell(2):cell(2) + 1)
    row = blend(corners(:, 1), corners(:, 2), position(2) - cell(2))
    elevation_at = blend(row(1), row(2), position(1) - cell(1))
  end function elevation_at

  elemental real(wp) function blend(a, b, weight)
    real(wp), intent(in) :: a, b, weight

    blend = a + weight*(b - a)
  end function blend

end module demo_grid
