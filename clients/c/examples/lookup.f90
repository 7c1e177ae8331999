! Prints KA and Kphi at eight points along a line.
!
!     lookup_fortran TABLE.gtab Z Z_SRC
program lookup
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  use greentab
  implicit none

  integer(c_size_t), parameter :: n = 8
  character(len=*), parameter :: kernels = "KA,Kphi"//c_null_char
  character(len=4096) :: path, argument
  type(c_ptr) :: table
  real(c_double) :: rho(n), dx(n), dy(n), z(n), z_src(n)
  complex(c_double_complex), allocatable :: values(:, :)
  complex(c_double_complex) :: ka(3, 3)
  integer :: i

  if (command_argument_count() /= 3) stop "usage: lookup_fortran TABLE.gtab Z Z_SRC"
  call get_command_argument(1, path)
  call get_command_argument(2, argument)
  read (argument, *) z(1)
  call get_command_argument(3, argument)
  read (argument, *) z_src(1)
  z = z(1)
  z_src = z_src(1)

  call check(greentab_open(trim(path)//c_null_char, table))
  rho = greentab_rho_max(table)*[(i, i=1, n)]/n
  dx = 0.6_c_double*rho
  dy = 0.8_c_double*rho
  allocate (values(greentab_width(table, kernels), n))
  call check(greentab_evaluate(table, kernels, 0, n, dx, dy, z, z_src, values))
  call greentab_close(table)

  print "(a)", "# dx, dy, then the real and imaginary parts of KA_xx, KA_zx and Kphi"
  do i = 1, n
    ka = reshape(values(1:9, i), [3, 3], order=[2, 1])  ! it comes by rows
    print "(8es25.16e3)", dx(i), dy(i), ka(1, 1), ka(3, 1), values(10, i)
  end do

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status

    if (status == greentab_ok) return
    write (error_unit, "(a)") greentab_text(greentab_message())
    stop 1
  end subroutine

end program
