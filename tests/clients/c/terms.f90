! Prints the singular terms of Kphi, to show that the Fortran type is laid out as the C one.
program terms
  use greentab
  implicit none
  type(c_ptr) :: table
  type(greentab_term) :: found(16)
  integer(c_size_t) :: count, i

  if (greentab_open("table.gtab"//c_null_char, table) /= greentab_ok) error stop
  if (greentab_singular_terms(table, "Kphi"//c_null_char, 0, 7d-4, 7d-4, 16_c_size_t, found, count) /= 0) error stop
  do i = 1, count
    print "(3i3, 8es25.16)", found(i)%function, found(i)%order, found(i)%is_direct, found(i)%mirror, found(i)%length, &
      found(i)%coefficient, found(i)%stretch, found(i)%stretch_src
  end do
end program
