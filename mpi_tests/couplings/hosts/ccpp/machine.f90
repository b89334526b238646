!> The module from which CCPP's physics takes its precision. UFS sets that of plain `real` alike.
module machine
  implicit none
  private

  integer, parameter, public :: kind_phys = kind(1.0)
end module machine
