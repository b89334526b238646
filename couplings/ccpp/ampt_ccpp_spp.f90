!> The CCPP scheme that hands ampt's factors to the physics, as the weights of UFS's SPP.
!> A weight is the factor less 1. The scheme stands after ampt_ccpp. See docs/hosts/ccpp.md.
module ampt_ccpp_spp
  use ampt, only: ampt_field, ampt_get
  use ampt_ccpp_domains, only: own, refuse, spp_names
  use ampt_ccpp_step, only: step
  use machine, only: kind_phys
  implicit none
  private

  public :: ampt_ccpp_spp_timestep_init, ampt_ccpp_spp_timestep_finalize

  real(kind_phys), allocatable :: written(:, :)  ! (column, pattern): the weights on level 1

contains

  !> The host passes the optional arguments only with do_spp.
  !> \section arg_table_ampt_ccpp_spp_timestep_init Argument Table
  !! \htmlinclude ampt_ccpp_spp_timestep_init.html
  !!
  subroutine ampt_ccpp_spp_timestep_init(spp_schemes, spp_stddev, spp_cutoff, pbl, sfc, mp, gwd, &
      rad, cu_deep, errmsg, errflg)
    character(len=*), intent(in), optional :: spp_schemes(:)
    real(kind_phys), intent(in), optional :: spp_stddev(:), spp_cutoff(:)
    real(kind_phys), intent(inout), optional :: pbl(:, :), sfc(:, :), mp(:, :), gwd(:, :)
    real(kind_phys), intent(inout), optional :: rad(:, :), cu_deep(:, :)
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    real(kind_phys) :: limit(size(spp_names))

    errmsg = ""
    errflg = 0
    if (.not. step%is_open) then
      call refuse("list ampt_ccpp_spp after ampt_ccpp in the suite.", errmsg, errflg)
      return
    end if
    step%has_spp_scheme = .true.
    if (.not. step%renewed) return
    call match_patterns(spp_schemes, spp_stddev, spp_cutoff, limit, errmsg, errflg)
    if (allocated(written)) deallocate (written)
    allocate (written(size(step%runs), size(spp_names)))
    call set_weights(1, limit, pbl, errmsg, errflg)
    call set_weights(2, limit, sfc, errmsg, errflg)
    call set_weights(3, limit, mp, errmsg, errflg)
    call set_weights(4, limit, gwd, errmsg, errflg)
    call set_weights(5, limit, rad, errmsg, errflg)
    call set_weights(6, limit, cu_deep, errmsg, errflg)
  end subroutine ampt_ccpp_spp_timestep_init

  !> UFS calls its own generator between timestep_init and the physics, unless that is taken out.
  !> \section arg_table_ampt_ccpp_spp_timestep_finalize Argument Table
  !! \htmlinclude ampt_ccpp_spp_timestep_finalize.html
  !!
  subroutine ampt_ccpp_spp_timestep_finalize(pbl, sfc, mp, gwd, rad, cu_deep, errmsg, errflg)
    real(kind_phys), intent(in), optional :: pbl(:, :), sfc(:, :), mp(:, :), gwd(:, :)
    real(kind_phys), intent(in), optional :: rad(:, :), cu_deep(:, :)
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    errmsg = ""
    errflg = 0
    if (any([differ(1, pbl), differ(2, sfc), differ(3, mp), differ(4, gwd), differ(5, rad), &
      differ(6, cu_deep)])) then
      call refuse("the host has overwritten the weights of SPP. In UFS, keep " // &
        "update_atmos_radiation_physics from calling stochastic_physics_wrapper for do_spp, " // &
        "and switch its other schemes off.", errmsg, errflg)
    end if
  end subroutine ampt_ccpp_spp_timestep_finalize

  !> The physics reads the weights of the host's `schemes` alone, and relies on their limits.
  subroutine match_patterns(schemes, stddev, cutoff, limit, errmsg, errflg)
    character(len=*), intent(in), optional :: schemes(:)
    real(kind_phys), intent(in), optional :: stddev(:), cutoff(:)
    real(kind_phys), intent(out) :: limit(:)  ! of each pattern's weights; 0 is none
    character(len=*), intent(inout) :: errmsg
    integer, intent(inout) :: errflg
    logical :: is_listed
    integer :: i, j

    limit = 0
    do i = 1, size(spp_names)
      is_listed = .false.
      if (present(schemes)) then
        do j = 1, size(schemes)
          if (schemes(j) /= spp_names(i)) cycle
          is_listed = .true.
          if (present(stddev) .and. present(cutoff)) limit(i) = stddev(j) * cutoff(j)
        end do
      end if
      if (step%has_pattern(i) .and. .not. is_listed) then
        call refuse("the physics does not read the pattern '" // trim(spp_names(i)) // "'. " // &
          "Set do_spp = .true. and add it to spp_var_list, or remove it from patterns.", &
          errmsg, errflg)
      else if (is_listed .and. .not. step%has_pattern(i)) then
        call refuse("spp_var_list has '" // trim(spp_names(i)) // "'. Add it to the patterns " // &
          "of &ampt, or remove it from that list.", errmsg, errflg)
      end if
    end do
  end subroutine match_patterns

  subroutine set_weights(pattern, limit, weights, errmsg, errflg)
    integer, intent(in) :: pattern
    real(kind_phys), intent(in) :: limit(:)
    real(kind_phys), intent(inout), optional, target :: weights(:, :)
    character(len=*), intent(inout) :: errmsg
    integer, intent(inout) :: errflg
    character(len=:), allocatable :: name

    if (errflg /= 0 .or. .not. step%has_pattern(pattern)) return
    name = trim(spp_names(pattern))
    if (.not. present(weights)) then
      call refuse("the host has no weights for the pattern '" // name // "'. Remove it from " // &
        "patterns.", errmsg, errflg)
      return
    end if
    call ampt_get(own%perturber, ampt_field(name // "_factor", weights), errflg, errmsg)
    if (errflg /= 0) return
    weights = weights - 1
    if (limit(pattern) > 0) weights = max(-limit(pattern), min(weights, limit(pattern)))
    written(:, pattern) = weights(:, 1)
  end subroutine set_weights

  logical function differ(pattern, weights)
    integer, intent(in) :: pattern
    real(kind_phys), intent(in), optional :: weights(:, :)

    differ = step%has_spp_scheme .and. step%has_pattern(pattern) .and. present(weights)
    if (differ) differ = any(abs(weights(:, 1) - written(:, pattern)) > 0)
  end function differ

end module ampt_ccpp_spp
