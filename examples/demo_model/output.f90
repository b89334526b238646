!> The forecast file and the restart file, which hold the same state in single and double precision.
module demo_output
  use netcdf, only: nf90_double, nf90_float, nf90_get_att, nf90_global, nf90_noerr, nf90_put_att
  use demo_config, only: ampt_output, dt, dx, member, nx, ny, nz, relative_humidity, start_date, &
                         wind_direction, wind_speed
  use demo_constants, only: wp
  use demo_grid, only: dz_soil, hsurf, land, levels, nz_soil
  use demo_netcdf_file, only: netcdf_file
  use demo_parallel, only: ie, is, je, js, require
  use demo_physics, only: anemometer_wind, screen_temperature
  use demo_state, only: exchange_halos, nnow, pp, precipitation, qc, qv, state_checksum, t, &
                        t_so, u, v, w_so
  implicit none (type, external)
  private
  public :: create_output, write_state, write_restart, read_restart

  character(len=10), parameter :: flat(*) = [character(len=10) :: "x", "y", "time"]
  character(len=10), parameter :: air(*) = [character(len=10) :: "x", "y", "level", "time"]

  !> The settings that a restarted run must share with the first. They are global attributes.
  character(len=17), parameter :: fixed_names(*) = [character(len=17) :: "nx", "ny", "nz", "dx", &
    "dt", "wind_speed", "wind_direction", "relative_humidity", "member", "start_date"]

contains

  subroutine create_output(file, path)
    type(netcdf_file), intent(out) :: file
    character(len=*), intent(in) :: path
    integer :: n

    call define_state(file, path, nf90_float)
    do n = 1, size(ampt_output)
      if (ampt_output(n) /= "") call file%define(trim(ampt_output(n)), nf90_float, air)
    end do
    call write_grid(file)
  end subroutine create_output

  subroutine define_state(file, path, datatype)
    type(netcdf_file), intent(out) :: file
    character(len=*), intent(in) :: path
    integer, intent(in) :: datatype
    real(wp) :: fixed(size(fixed_names))
    integer :: n

    call file%create(path)
    fixed = fixed_values()
    do n = 1, merge(size(fixed), 0, file%is_open)
      call file%check(nf90_put_att(file%id, nf90_global, trim(fixed_names(n)), fixed(n)))
    end do
    call file%define("time", nf90_double, ["time"], "seconds since "//start_date(1:4)//"-" &
                     //start_date(5:6)//"-"//start_date(7:8)//" "//start_date(9:10)//":00:00")
    call file%define("x", datatype, ["x"], "m", "distance east of 40 E")
    call file%define("y", datatype, ["y"], "m", "distance north of 44 N")
    call file%define("level", datatype, ["level"], "m", "height of the level over the sea")
    call file%define("soil_layer", datatype, ["soil_layer"], "m", "depth of the layer's middle")
    call file%define("soil_level", datatype, ["soil_level"], "m", "depth")
    call file%define("hsurf", datatype, flat(:2), "m", "surface height")
    call file%define("land", datatype, flat(:2), "1", "land mask")
    call file%define("t", datatype, air, "K", "temperature")
    call file%define("u", datatype, air, "m s-1", "eastward wind")
    call file%define("v", datatype, air, "m s-1", "northward wind")
    call file%define("pp", datatype, air, "Pa", "deviation from the reference pressure")
    call file%define("qv", datatype, air, "kg kg-1", "specific humidity")
    call file%define("qc", datatype, air, "kg kg-1", "cloud water")
    call file%define("t_so", datatype, [air(:2), "soil_level", air(4)], "K", "soil temperature")
    call file%define("w_so", datatype, [air(:2), "soil_layer", air(4)], "m", "soil water")
    call file%define("t_2m", datatype, flat, "K", "2 m temperature")
    call file%define("wind_10m", datatype, flat, "m s-1", "10 m wind speed")
    call file%define("precipitation", datatype, flat, "mm", "accumulated precipitation")
  end subroutine define_state

  subroutine write_grid(file)
    type(netcdf_file), intent(in) :: file
    real(wp) :: depths(nz_soil)
    integer :: n

    call file%end_definitions()
    depths = [(sum(dz_soil(:n)) - dz_soil(n)/2, n=1, nz_soil)]
    call file%put_axis("x", [((n - (nx + 1)/2.0_wp)*dx, n=1, nx)], 1)
    call file%put_axis("y", [((n - (ny + 1)/2.0_wp)*dx, n=1, ny)], 1)
    call file%put_axis("level", levels, 1)
    call file%put_axis("soil_layer", depths, 1)
    call file%put_axis("soil_level", [0.0_wp, depths], 1)
    call file%put_layer("hsurf", hsurf(is:ie, js:je))
    call file%put_layer("land", merge(1.0_wp, 0.0_wp, land(is:ie, js:je)))
  end subroutine write_grid

  subroutine write_state(file, time)
    type(netcdf_file), intent(inout) :: file
    real(wp), intent(in) :: time

    call file%put_axis("time", [time], file%record)
    call file%put("t", t(is:ie, js:je, :, nnow))
    call file%put("u", u(is:ie, js:je, :, nnow))
    call file%put("v", v(is:ie, js:je, :, nnow))
    call file%put("pp", pp(is:ie, js:je, :, nnow))
    call file%put("qv", qv(is:ie, js:je, :, nnow))
    call file%put("qc", qc(is:ie, js:je, :, nnow))
    call file%put("t_so", t_so(is:ie, js:je, :, nnow))
    call file%put("w_so", w_so(is:ie, js:je, :, nnow))
    call file%put_layer("t_2m", screen_temperature())
    call file%put_layer("wind_10m", anemometer_wind())
    call file%put_layer("precipitation", precipitation)
    call file%next_record()
  end subroutine write_state

  subroutine write_restart(path, steps_done)
    character(len=*), intent(in) :: path
    integer, intent(in) :: steps_done
    type(netcdf_file) :: file
    character(len=16) :: checksum

    checksum = state_checksum()
    call define_state(file, path, nf90_double)
    if (file%is_open) then
      call file%check(nf90_put_att(file%id, nf90_global, "steps_done", steps_done))
      call file%check(nf90_put_att(file%id, nf90_global, "checksum", checksum))
    end if
    call write_grid(file)
    call write_state(file, steps_done*dt)
    call file%finish()
  end subroutine write_restart

  subroutine read_restart(path, steps_done)
    character(len=*), intent(in) :: path
    integer, intent(out) :: steps_done
    type(netcdf_file) :: file
    real(wp) :: fixed(size(fixed_names)), saved, rain(is:ie, js:je, 1)
    character(len=16) :: checksum
    integer :: n

    call file%open_to_read(path)
    call require(nf90_get_att(file%id, nf90_global, "steps_done", steps_done) == nf90_noerr, &
                 path//" is not a restart file of this model")
    fixed = fixed_values()
    do n = 1, size(fixed)
      call file%check(nf90_get_att(file%id, nf90_global, trim(fixed_names(n)), saved))
      call require(abs(saved - fixed(n)) <= 0, &
                   path//" is from a run with another "//trim(fixed_names(n)))
    end do
    call file%get("t", t(is:ie, js:je, :, nnow))
    call file%get("u", u(is:ie, js:je, :, nnow))
    call file%get("v", v(is:ie, js:je, :, nnow))
    call file%get("pp", pp(is:ie, js:je, :, nnow))
    call file%get("qv", qv(is:ie, js:je, :, nnow))
    call file%get("qc", qc(is:ie, js:je, :, nnow))
    call file%get("t_so", t_so(is:ie, js:je, :, nnow))
    call file%get("w_so", w_so(is:ie, js:je, :, nnow))
    call file%get("precipitation", rain)
    precipitation(:, :) = rain(:, :, 1)
    call file%check(nf90_get_att(file%id, nf90_global, "checksum", checksum))
    call require(state_checksum() == checksum, path//" is cut short or damaged")
    call file%finish()
    call exchange_halos()
  end subroutine read_restart

  function fixed_values() result(values)
    real(wp) :: values(size(fixed_names)), date

    read (start_date, *) date
    values = [real(wp) :: nx, ny, nz, dx, dt, wind_speed, wind_direction, relative_humidity, &
              member, date]
  end function fixed_values

end module demo_output
