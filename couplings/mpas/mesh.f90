!> MPAS's mesh as ampt's columns: on a sphere, or on a plane that may be periodic.
module ampt_mpas_mesh
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt, only: ampt_columns
  use ampt_coupling, only: least_of_all_ranks, wp
  use ampt_mpas_arrays, only: owned_levels, owned_reals
  implicit none
  private

  public :: columns_on_sphere, columns_on_plane, winds_follow_axes

  real(real64), parameter :: earth_radius = 6371229, degrees = 180 / acos(-1.0_real64)

contains

  !> Any of the Earth's usual radii counts as ampt's own, so that files serve with it and without.
  type(ampt_columns) function columns_on_sphere(comm, radius) result(columns)
    integer, intent(in) :: comm
    real(wp), intent(in), optional :: radius  ! m
    real(real64), allocatable :: other_radius

    if (present(radius)) then
      if (abs(radius / earth_radius - 1) > 0.01_real64) other_radius = radius
    end if
    columns = ampt_columns(heights(comm), area=real(owned_reals("areaCell"), real64), &
      lon=degrees * owned_reals("lonCell"), lat=degrees * owned_reals("latCell"), &
      soil_thickness=soil_thickness(), radius=other_radius)
  end function columns_on_sphere

  type(ampt_columns) function columns_on_plane(comm, period) result(columns)
    integer, intent(in) :: comm
    real(wp), intent(in), optional :: period(2)  ! m along x and y; 0 for an open axis

    columns = ampt_columns(heights(comm), area=owned_reals("areaCell"), &
      x=owned_reals("xCell"), y=owned_reals("yCell"), period=period, &
      soil_thickness=soil_thickness())
  end function columns_on_plane

  !> MPAS takes the physics' winds to the edges along `east` and `north`, which it derives from
  !> longitude and latitude even on a plane. Where both are 0, u acts along y and v is lost.
  logical function winds_follow_axes(comm)
    integer, intent(in) :: comm
    real(wp), pointer :: east(:, :), north(:, :)

    east => owned_levels("east")
    north => owned_levels("north")
    winds_follow_axes = all(least_of_all_ranks( &
      real([minval(east(1, :)), minval(north(2, :))], real64), comm) > 0.99_real64)
  end function winds_follow_axes

  !> The levels' heights over the lowest ground. In idealised cases they differ from MPAS's ζ.
  function heights(comm)
    integer, intent(in) :: comm
    real(real64), allocatable :: heights(:)

    associate (faces => least_of_all_ranks(real(minval(owned_levels("zgrid"), 2), real64), comm))
      heights = (faces(:size(faces) - 1) + faces(2:)) / 2 - faces(1)
    end associate
  end function heights

  !> Soil water is a volume fraction, so each layer counts as 1 m thick.
  function soil_thickness()
    real(real64), allocatable :: soil_thickness(:)

    soil_thickness = spread(1.0_real64, 1, size(owned_levels("tslb"), 1))
  end function soil_thickness

end module ampt_mpas_mesh
