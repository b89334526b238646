! Debian's modules of MPI are gfortran's, so flang gets these. The first can be linked and run. The
! second has only the names that the couplings use.
module mpi
  implicit none
  public

  ! allow(deprecated-mpi-include)
  include "mpif.h"
  ! allow(external-procedure)
  external :: mpi_abort, mpi_allreduce, mpi_bcast, mpi_comm_free, mpi_comm_rank, mpi_comm_size, &
    mpi_comm_split, mpi_finalize, mpi_init
end module mpi

module mpi_f08
  ! allow(use-all)
  use mpi
  implicit none
  public

  type :: mpi_comm
    integer :: mpi_val
  end type mpi_comm
end module mpi_f08
