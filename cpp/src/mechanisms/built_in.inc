// scripts/built_in_mechanisms.py writes this file. mechanism.cpp reads its words.
R"(
pas parameter g_pas 0.001 parameter e_pas -70.0 input g_pas input v input e_pas subtract 1 2
multiply 0 3 current - 4 -
)",
R"(
hh ion na ion k parameter gnabar_hh 0.12 parameter gkbar_hh 0.036 parameter gl_hh 0.0003 parameter
el_hh -54.3 input gnabar_hh input m_hh multiply 0 1 multiply 2 1 multiply 3 1 input h_hh multiply 4
5 input v input ena subtract 7 8 multiply 6 9 input gkbar_hh input n_hh multiply 11 12 multiply 13
12 multiply 14 12 multiply 15 12 input ek subtract 7 17 multiply 16 18 input gl_hh input el_hh
subtract 7 21 multiply 20 22 constant 0.07 constant -1.0 constant -100.0 subtract 7 26 constant 0.0
maximum 27 28 constant 200.0 minimum 29 30 floor 31 constant 199.0 minimum 32 33 add 26 34 constant
65.0 add 35 36 multiply 25 37 constant 20.0 divide 38 39 exp 40 multiply 24 41 constant 1.0 constant
35.0 add 35 44 multiply 25 45 constant 10.0 divide 46 47 exp 48 add 49 43 divide 43 50 add 42 51
divide 42 52 subtract 31 34 add 34 43 add 26 55 add 56 36 multiply 25 57 divide 58 39 exp 59
multiply 24 60 add 56 44 multiply 25 62 divide 63 47 exp 64 add 65 43 divide 43 66 add 61 67 divide
61 68 subtract 69 53 multiply 54 70 add 53 71 subtract 72 5 constant 3.0 input celsius constant 6.3
subtract 75 76 divide 77 47 power 74 78 multiply 79 52 divide 43 80 multiply 79 68 divide 43 82
subtract 83 81 multiply 54 84 add 81 85 divide 73 86 constant 0.1 constant 40.0 add 35 89 multiply
25 90 divide 91 47 abs 92 constant 1e-06 less 93 94 constant 2.0 divide 92 96 subtract 43 97
multiply 47 98 expm1 92 divide 91 100 select 95 99 101 multiply 88 102 constant 4.0 constant 18.0
divide 38 105 exp 106 multiply 104 107 add 103 108 divide 103 109 add 56 89 multiply 25 111 divide
112 47 abs 113 less 114 94 divide 113 96 subtract 43 116 multiply 47 117 expm1 113 divide 112 119
select 115 118 120 multiply 88 121 divide 58 105 exp 123 multiply 104 124 add 122 125 divide 122 126
subtract 127 110 multiply 54 128 add 110 129 subtract 130 1 multiply 79 109 divide 43 132 multiply
79 126 divide 43 134 subtract 135 133 multiply 54 136 add 133 137 divide 131 138 constant 0.01
constant 55.0 add 35 141 multiply 25 142 divide 143 47 abs 144 less 145 94 divide 144 96 subtract 43
147 multiply 47 148 expm1 144 divide 143 150 select 146 149 151 multiply 140 152 constant 0.125
constant 80.0 divide 38 155 exp 156 multiply 154 157 add 153 158 divide 153 159 add 56 141 multiply
25 161 divide 162 47 abs 163 less 164 94 divide 163 96 subtract 43 166 multiply 47 167 expm1 163
divide 162 169 select 165 168 170 multiply 140 171 divide 58 155 exp 173 multiply 154 174 add 172
175 divide 172 176 subtract 177 160 multiply 54 178 add 160 179 subtract 180 12 multiply 79 159
divide 43 182 multiply 79 176 divide 43 184 subtract 185 183 multiply 54 186 add 183 187 divide 181
188 current na 10 - current k 19 - current - 23 - state h_hh 72 87 5 5 state m_hh 130 139 1 1 state
n_hh 180 189 12 12
)",
R"(
ExpSyn point parameter ExpSyn.tau 0.1 parameter ExpSyn.e 0.0 input ExpSyn.g input v input ExpSyn.e
subtract 1 2 multiply 0 3 input ExpSyn.weight:argument constant 0.0 constant -1.0 multiply 7 0 input
ExpSyn.tau divide 8 9 add 0 5 current - 4 - argument ExpSyn.weight:argument 5 5 state ExpSyn.g 6 10
0 11
)",
R"(
Exp2Syn point parameter Exp2Syn.tau1 0.1 parameter Exp2Syn.tau2 10.0 parameter Exp2Syn.e 0.0 input
Exp2Syn.B input Exp2Syn.A subtract 0 1 input v input Exp2Syn.e subtract 3 4 multiply 2 5 input
Exp2Syn.weight:argument constant 0.0 constant -1.0 multiply 9 1 constant 0.9999 input Exp2Syn.tau1
input Exp2Syn.tau2 divide 12 13 less 11 14 multiply 11 13 select 15 16 12 divide 17 13 constant
1e-09 less 18 19 multiply 13 19 select 20 21 17 divide 10 22 constant 1.0 multiply 22 13 subtract 13
22 divide 25 26 divide 13 22 log 28 multiply 27 29 multiply 9 30 divide 31 22 exp 32 multiply 9 33
divide 31 13 exp 35 add 34 36 divide 24 37 multiply 7 38 add 1 39 multiply 9 0 divide 41 13 add 0 39
current - 6 - argument Exp2Syn.weight:argument 7 7 state Exp2Syn.A 8 23 1 40 state Exp2Syn.B 8 42 0
43
)",
R"(
avi_na ion na parameter q10_avi_na 1.0 parameter q10_celsius_avi_na 37.0 parameter gbar_avi_na
0.0125 parameter m_v_half_avi_na -41.0 parameter m_k_avi_na 7.0 parameter m_p_avi_na 1.0 parameter
m_t0_avi_na 0.077 parameter m_v_tau_avi_na -63.0 parameter m_a_avi_na 0.26 parameter m_k_a_avi_na
18.0 parameter m_b_avi_na 1.87 parameter m_k_b_avi_na 25.0 parameter m_c_avi_na 0.0 parameter
m_floor_avi_na 0.0 parameter h_v_half_avi_na -68.0 parameter h_k_avi_na -6.0 parameter h_p_avi_na
1.0 parameter h_t0_avi_na 1.15 parameter h_v_tau_avi_na -63.0 parameter h_a_avi_na 0.036 parameter
h_k_a_avi_na 11.0 parameter h_b_avi_na 0.051 parameter h_k_b_avi_na 25.0 parameter h_c_avi_na 0.0
parameter h_floor_avi_na 0.0 input gbar_avi_na input m_avi_na multiply 0 1 multiply 2 1 multiply 3 1
input h_avi_na multiply 4 5 input v input ena subtract 7 8 multiply 6 9 input h_floor_avi_na
constant 1.0 subtract 12 11 input h_p_avi_na constant 0.5 equal 14 15 constant 500.0 constant -1.0
input h_v_half_avi_na subtract 7 19 multiply 18 20 input h_k_avi_na divide 21 22 less 17 23 constant
-500.0 less 23 25 select 26 25 23 select 24 17 27 exp 28 add 12 29 divide 12 30 sqrt 31 constant
0.25 equal 14 33 sqrt 32 equal 14 12 power 31 14 select 36 31 37 select 34 35 38 select 16 32 39
multiply 13 40 add 11 41 subtract 42 5 input q10_avi_na equal 44 12 input h_t0_avi_na input
h_a_avi_na input h_v_tau_avi_na subtract 7 48 input h_k_a_avi_na divide 49 50 less 17 51 less 51 25
select 53 25 51 select 52 17 54 exp 55 multiply 47 56 input h_b_avi_na multiply 18 49 input
h_k_b_avi_na divide 59 60 less 17 61 less 61 25 select 63 25 61 select 62 17 64 exp 65 multiply 58
66 add 57 67 input h_c_avi_na add 68 69 divide 12 70 add 46 71 input celsius input
q10_celsius_avi_na subtract 73 74 constant 10.0 divide 75 76 power 44 77 divide 72 78 select 45 72
79 divide 43 80 input m_floor_avi_na subtract 12 82 input m_p_avi_na equal 84 15 input
m_v_half_avi_na subtract 7 86 multiply 18 87 input m_k_avi_na divide 88 89 less 17 90 less 90 25
select 92 25 90 select 91 17 93 exp 94 add 12 95 divide 12 96 sqrt 97 equal 84 33 sqrt 98 equal 84
12 power 97 84 select 101 97 102 select 99 100 103 select 85 98 104 multiply 83 105 add 82 106
subtract 107 1 input m_t0_avi_na input m_a_avi_na input m_v_tau_avi_na subtract 7 111 input
m_k_a_avi_na divide 112 113 less 17 114 less 114 25 select 116 25 114 select 115 17 117 exp 118
multiply 110 119 input m_b_avi_na multiply 18 112 input m_k_b_avi_na divide 122 123 less 17 124 less
124 25 select 126 25 124 select 125 17 127 exp 128 multiply 121 129 add 120 130 input m_c_avi_na add
131 132 divide 12 133 add 109 134 divide 135 78 select 45 135 136 divide 108 137 current na 10 6
state h_avi_na 42 81 5 5 state m_avi_na 107 138 1 1
)",
R"(
avi_kht ion k parameter q10_avi_kht 1.0 parameter q10_celsius_avi_kht 37.0 parameter gbar_avi_kht
0.00158333333333 parameter m_share_avi_kht 0.85 parameter m_v_half_avi_kht -11.0 parameter
m_k_avi_kht 5.0 parameter m_p_avi_kht 0.5 parameter m_t0_avi_kht 1.35 parameter m_v_tau_avi_kht
-60.0 parameter m_a_avi_kht 0.057 parameter m_k_a_avi_kht 24.0 parameter m_b_avi_kht 0.11 parameter
m_k_b_avi_kht 23.0 parameter m_c_avi_kht 0.0 parameter m_floor_avi_kht 0.0 parameter
n_v_half_avi_kht -19.0 parameter n_k_avi_kht 6.0 parameter n_p_avi_kht 1.0 parameter n_t0_avi_kht
9.65 parameter n_v_tau_avi_kht -60.0 parameter n_a_avi_kht 0.021 parameter n_k_a_avi_kht 32.0
parameter n_b_avi_kht 0.026 parameter n_k_b_avi_kht 22.0 parameter n_c_avi_kht 0.0 parameter
n_floor_avi_kht 0.0 input gbar_avi_kht input m_share_avi_kht input m_avi_kht multiply 1 2 multiply 3
2 constant 1.0 subtract 5 1 input n_avi_kht multiply 6 7 add 4 8 multiply 0 9 input v input ek
subtract 11 12 multiply 10 13 input m_floor_avi_kht subtract 5 15 input m_p_avi_kht constant 0.5
equal 17 18 constant 500.0 constant -1.0 input m_v_half_avi_kht subtract 11 22 multiply 21 23 input
m_k_avi_kht divide 24 25 less 20 26 constant -500.0 less 26 28 select 29 28 26 select 27 20 30 exp
31 add 5 32 divide 5 33 sqrt 34 constant 0.25 equal 17 36 sqrt 35 equal 17 5 power 34 17 select 39
34 40 select 37 38 41 select 19 35 42 multiply 16 43 add 15 44 subtract 45 2 input q10_avi_kht equal
47 5 input m_t0_avi_kht input m_a_avi_kht input m_v_tau_avi_kht subtract 11 51 input m_k_a_avi_kht
divide 52 53 less 20 54 less 54 28 select 56 28 54 select 55 20 57 exp 58 multiply 50 59 input
m_b_avi_kht multiply 21 52 input m_k_b_avi_kht divide 62 63 less 20 64 less 64 28 select 66 28 64
select 65 20 67 exp 68 multiply 61 69 add 60 70 input m_c_avi_kht add 71 72 divide 5 73 add 49 74
input celsius input q10_celsius_avi_kht subtract 76 77 constant 10.0 divide 78 79 power 47 80 divide
75 81 select 48 75 82 divide 46 83 input n_floor_avi_kht subtract 5 85 input n_p_avi_kht equal 87 18
input n_v_half_avi_kht subtract 11 89 multiply 21 90 input n_k_avi_kht divide 91 92 less 20 93 less
93 28 select 95 28 93 select 94 20 96 exp 97 add 5 98 divide 5 99 sqrt 100 equal 87 36 sqrt 101
equal 87 5 power 100 87 select 104 100 105 select 102 103 106 select 88 101 107 multiply 86 108 add
85 109 subtract 110 7 input n_t0_avi_kht input n_a_avi_kht input n_v_tau_avi_kht subtract 11 114
input n_k_a_avi_kht divide 115 116 less 20 117 less 117 28 select 119 28 117 select 118 20 120 exp
121 multiply 113 122 input n_b_avi_kht multiply 21 115 input n_k_b_avi_kht divide 125 126 less 20
127 less 127 28 select 129 28 127 select 128 20 130 exp 131 multiply 124 132 add 123 133 input
n_c_avi_kht add 134 135 divide 5 136 add 112 137 divide 138 81 select 48 138 139 divide 111 140
current k 14 10 state m_avi_kht 45 84 2 2 state n_avi_kht 110 141 7 7
)",
R"(
avi_ka ion k parameter q10_avi_ka 1.0 parameter q10_celsius_avi_ka 37.0 parameter gbar_avi_ka 0.0005
parameter m_v_half_avi_ka -31.0 parameter m_k_avi_ka 6.0 parameter m_p_avi_ka 0.25 parameter
m_t0_avi_ka 0.193 parameter m_v_tau_avi_ka -60.0 parameter m_a_avi_ka 0.036 parameter m_k_a_avi_ka
14.0 parameter m_b_avi_ka 0.15 parameter m_k_b_avi_ka 24.0 parameter m_c_avi_ka 0.0 parameter
m_floor_avi_ka 0.0 parameter h_v_half_avi_ka -66.0 parameter h_k_avi_ka -7.0 parameter h_p_avi_ka
0.5 parameter h_t0_avi_ka 1.93 parameter h_v_tau_avi_ka -60.0 parameter h_a_avi_ka 0.0073 parameter
h_k_a_avi_ka 27.0 parameter h_b_avi_ka 0.015 parameter h_k_b_avi_ka 24.0 parameter h_c_avi_ka 0.0
parameter h_floor_avi_ka 0.0 parameter c_v_half_avi_ka -66.0 parameter c_k_avi_ka -7.0 parameter
c_p_avi_ka 0.5 parameter c_t0_avi_ka 19.3 parameter c_v_tau_avi_ka -66.0 parameter c_a_avi_ka 0.0
parameter c_k_a_avi_ka 17.0 parameter c_b_avi_ka 0.00574712643678 parameter c_k_b_avi_ka 17.0
parameter c_c_avi_ka 0.00574712643678 parameter c_floor_avi_ka 0.0 input gbar_avi_ka input m_avi_ka
multiply 0 1 multiply 2 1 multiply 3 1 multiply 4 1 input h_avi_ka multiply 5 6 input c_avi_ka
multiply 7 8 input v input ek subtract 10 11 multiply 9 12 input c_floor_avi_ka constant 1.0
subtract 15 14 input c_p_avi_ka constant 0.5 equal 17 18 constant 500.0 constant -1.0 input
c_v_half_avi_ka subtract 10 22 multiply 21 23 input c_k_avi_ka divide 24 25 less 20 26 constant
-500.0 less 26 28 select 29 28 26 select 27 20 30 exp 31 add 15 32 divide 15 33 sqrt 34 constant
0.25 equal 17 36 sqrt 35 equal 17 15 power 34 17 select 39 34 40 select 37 38 41 select 19 35 42
multiply 16 43 add 14 44 subtract 45 8 input q10_avi_ka equal 47 15 input c_t0_avi_ka input
c_a_avi_ka input c_v_tau_avi_ka subtract 10 51 input c_k_a_avi_ka divide 52 53 less 20 54 less 54 28
select 56 28 54 select 55 20 57 exp 58 multiply 50 59 input c_b_avi_ka multiply 21 52 input
c_k_b_avi_ka divide 62 63 less 20 64 less 64 28 select 66 28 64 select 65 20 67 exp 68 multiply 61
69 add 60 70 input c_c_avi_ka add 71 72 divide 15 73 add 49 74 input celsius input
q10_celsius_avi_ka subtract 76 77 constant 10.0 divide 78 79 power 47 80 divide 75 81 select 48 75
82 divide 46 83 input h_floor_avi_ka subtract 15 85 input h_p_avi_ka equal 87 18 input
h_v_half_avi_ka subtract 10 89 multiply 21 90 input h_k_avi_ka divide 91 92 less 20 93 less 93 28
select 95 28 93 select 94 20 96 exp 97 add 15 98 divide 15 99 sqrt 100 equal 87 36 sqrt 101 equal 87
15 power 100 87 select 104 100 105 select 102 103 106 select 88 101 107 multiply 86 108 add 85 109
subtract 110 6 input h_t0_avi_ka input h_a_avi_ka input h_v_tau_avi_ka subtract 10 114 input
h_k_a_avi_ka divide 115 116 less 20 117 less 117 28 select 119 28 117 select 118 20 120 exp 121
multiply 113 122 input h_b_avi_ka multiply 21 115 input h_k_b_avi_ka divide 125 126 less 20 127 less
127 28 select 129 28 127 select 128 20 130 exp 131 multiply 124 132 add 123 133 input h_c_avi_ka add
134 135 divide 15 136 add 112 137 divide 138 81 select 48 138 139 divide 111 140 input
m_floor_avi_ka subtract 15 142 input m_p_avi_ka equal 144 18 input m_v_half_avi_ka subtract 10 146
multiply 21 147 input m_k_avi_ka divide 148 149 less 20 150 less 150 28 select 152 28 150 select 151
20 153 exp 154 add 15 155 divide 15 156 sqrt 157 equal 144 36 sqrt 158 equal 144 15 power 157 144
select 161 157 162 select 159 160 163 select 145 158 164 multiply 143 165 add 142 166 subtract 167 1
input m_t0_avi_ka input m_a_avi_ka input m_v_tau_avi_ka subtract 10 171 input m_k_a_avi_ka divide
172 173 less 20 174 less 174 28 select 176 28 174 select 175 20 177 exp 178 multiply 170 179 input
m_b_avi_ka multiply 21 172 input m_k_b_avi_ka divide 182 183 less 20 184 less 184 28 select 186 28
184 select 185 20 187 exp 188 multiply 181 189 add 180 190 input m_c_avi_ka add 191 192 divide 15
193 add 169 194 divide 195 81 select 48 195 196 divide 168 197 current k 13 9 state c_avi_ka 45 84 8
8 state h_avi_ka 110 141 6 6 state m_avi_ka 167 198 1 1
)",
R"(
avi_klt ion k parameter q10_avi_klt 1.0 parameter q10_celsius_avi_klt 37.0 parameter gbar_avi_klt
0.00125 parameter m_v_half_avi_klt -48.0 parameter m_k_avi_klt 6.0 parameter m_p_avi_klt 0.25
parameter m_t0_avi_klt 2.9 parameter m_v_tau_avi_klt -60.0 parameter m_a_avi_klt 0.031 parameter
m_k_a_avi_klt 6.0 parameter m_b_avi_klt 0.083 parameter m_k_b_avi_klt 45.0 parameter m_c_avi_klt 0.0
parameter m_floor_avi_klt 0.0 parameter h_v_half_avi_klt -71.0 parameter h_k_avi_klt -10.0 parameter
h_p_avi_klt 1.0 parameter h_t0_avi_klt 96.5 parameter h_v_tau_avi_klt -60.0 parameter h_a_avi_klt
0.00052 parameter h_k_a_avi_klt 20.0 parameter h_b_avi_klt 0.00052 parameter h_k_b_avi_klt 8.0
parameter h_c_avi_klt 0.0 parameter h_floor_avi_klt 0.5 input gbar_avi_klt input m_avi_klt multiply
0 1 multiply 2 1 multiply 3 1 multiply 4 1 input h_avi_klt multiply 5 6 input v input ek subtract 8
9 multiply 7 10 input h_floor_avi_klt constant 1.0 subtract 13 12 input h_p_avi_klt constant 0.5
equal 15 16 constant 500.0 constant -1.0 input h_v_half_avi_klt subtract 8 20 multiply 19 21 input
h_k_avi_klt divide 22 23 less 18 24 constant -500.0 less 24 26 select 27 26 24 select 25 18 28 exp
29 add 13 30 divide 13 31 sqrt 32 constant 0.25 equal 15 34 sqrt 33 equal 15 13 power 32 15 select
37 32 38 select 35 36 39 select 17 33 40 multiply 14 41 add 12 42 subtract 43 6 input q10_avi_klt
equal 45 13 input h_t0_avi_klt input h_a_avi_klt input h_v_tau_avi_klt subtract 8 49 input
h_k_a_avi_klt divide 50 51 less 18 52 less 52 26 select 54 26 52 select 53 18 55 exp 56 multiply 48
57 input h_b_avi_klt multiply 19 50 input h_k_b_avi_klt divide 60 61 less 18 62 less 62 26 select 64
26 62 select 63 18 65 exp 66 multiply 59 67 add 58 68 input h_c_avi_klt add 69 70 divide 13 71 add
47 72 input celsius input q10_celsius_avi_klt subtract 74 75 constant 10.0 divide 76 77 power 45 78
divide 73 79 select 46 73 80 divide 44 81 input m_floor_avi_klt subtract 13 83 input m_p_avi_klt
equal 85 16 input m_v_half_avi_klt subtract 8 87 multiply 19 88 input m_k_avi_klt divide 89 90 less
18 91 less 91 26 select 93 26 91 select 92 18 94 exp 95 add 13 96 divide 13 97 sqrt 98 equal 85 34
sqrt 99 equal 85 13 power 98 85 select 102 98 103 select 100 101 104 select 86 99 105 multiply 84
106 add 83 107 subtract 108 1 input m_t0_avi_klt input m_a_avi_klt input m_v_tau_avi_klt subtract 8
112 input m_k_a_avi_klt divide 113 114 less 18 115 less 115 26 select 117 26 115 select 116 18 118
exp 119 multiply 111 120 input m_b_avi_klt multiply 19 113 input m_k_b_avi_klt divide 123 124 less
18 125 less 125 26 select 127 26 125 select 126 18 128 exp 129 multiply 122 130 add 121 131 input
m_c_avi_klt add 132 133 divide 13 134 add 110 135 divide 136 79 select 46 136 137 divide 109 138
current k 11 7 state h_avi_klt 43 82 6 6 state m_avi_klt 108 139 1 1
)",
R"(
avi_ih parameter q10_avi_ih 1.0 parameter q10_celsius_avi_ih 37.0 parameter gbar_avi_ih
8.33333333333e-06 parameter e_avi_ih -43.0 parameter h_v_half_avi_ih -76.0 parameter h_k_avi_ih -7.0
parameter h_p_avi_ih 1.0 parameter h_t0_avi_ih 48.25 parameter h_v_tau_avi_ih -60.0 parameter
h_a_avi_ih 0.00123 parameter h_k_a_avi_ih 12.0 parameter h_b_avi_ih 8.8e-05 parameter h_k_b_avi_ih
14.0 parameter h_c_avi_ih 0.0 parameter h_floor_avi_ih 0.0 input gbar_avi_ih input h_avi_ih multiply
0 1 input v input e_avi_ih subtract 3 4 multiply 2 5 input h_floor_avi_ih constant 1.0 subtract 8 7
input h_p_avi_ih constant 0.5 equal 10 11 constant 500.0 constant -1.0 input h_v_half_avi_ih
subtract 3 15 multiply 14 16 input h_k_avi_ih divide 17 18 less 13 19 constant -500.0 less 19 21
select 22 21 19 select 20 13 23 exp 24 add 8 25 divide 8 26 sqrt 27 constant 0.25 equal 10 29 sqrt
28 equal 10 8 power 27 10 select 32 27 33 select 30 31 34 select 12 28 35 multiply 9 36 add 7 37
subtract 38 1 input q10_avi_ih equal 40 8 input h_t0_avi_ih input h_a_avi_ih input h_v_tau_avi_ih
subtract 3 44 input h_k_a_avi_ih divide 45 46 less 13 47 less 47 21 select 49 21 47 select 48 13 50
exp 51 multiply 43 52 input h_b_avi_ih multiply 14 45 input h_k_b_avi_ih divide 55 56 less 13 57
less 57 21 select 59 21 57 select 58 13 60 exp 61 multiply 54 62 add 53 63 input h_c_avi_ih add 64
65 divide 8 66 add 42 67 input celsius input q10_celsius_avi_ih subtract 69 70 constant 10.0 divide
71 72 power 40 73 divide 68 74 select 41 68 75 divide 39 76 current - 6 2 state h_avi_ih 38 77 1 1
)",
R"(
avi_ks ion k parameter q10_avi_ks 1.0 parameter q10_celsius_avi_ks 37.0 parameter gbar_avi_ks 0.0
parameter m_v_half_avi_ks -20.0 parameter m_k_avi_ks 5.0 parameter m_p_avi_ks 1.0 parameter
m_t0_avi_ks 10.0 parameter m_v_tau_avi_ks -20.0 parameter m_a_avi_ks 0.02 parameter m_k_a_avi_ks
10.0 parameter m_b_avi_ks 0.0 parameter m_k_b_avi_ks 10.0 parameter m_c_avi_ks 0.01 parameter
m_floor_avi_ks 0.0 input gbar_avi_ks input m_avi_ks multiply 0 1 input v input ek subtract 3 4
multiply 2 5 input m_floor_avi_ks constant 1.0 subtract 8 7 input m_p_avi_ks constant 0.5 equal 10
11 constant 500.0 constant -1.0 input m_v_half_avi_ks subtract 3 15 multiply 14 16 input m_k_avi_ks
divide 17 18 less 13 19 constant -500.0 less 19 21 select 22 21 19 select 20 13 23 exp 24 add 8 25
divide 8 26 sqrt 27 constant 0.25 equal 10 29 sqrt 28 equal 10 8 power 27 10 select 32 27 33 select
30 31 34 select 12 28 35 multiply 9 36 add 7 37 subtract 38 1 input q10_avi_ks equal 40 8 input
m_t0_avi_ks input m_a_avi_ks input m_v_tau_avi_ks subtract 3 44 input m_k_a_avi_ks divide 45 46 less
13 47 less 47 21 select 49 21 47 select 48 13 50 exp 51 multiply 43 52 input m_b_avi_ks multiply 14
45 input m_k_b_avi_ks divide 55 56 less 13 57 less 57 21 select 59 21 57 select 58 13 60 exp 61
multiply 54 62 add 53 63 input m_c_avi_ks add 64 65 divide 8 66 add 42 67 input celsius input
q10_celsius_avi_ks subtract 69 70 constant 10.0 divide 71 72 power 40 73 divide 68 74 select 41 68
75 divide 39 76 current k 6 - state m_avi_ks 38 77 1 1
)",
R"(
AviNMDA point parameter AviNMDA.alpha 0.35 parameter AviNMDA.beta 0.035 parameter AviNMDA.pulse_ms
1.0 parameter AviNMDA.e 0.0 parameter AviNMDA.mg 1.0 input AviNMDA.heading input AviNMDA.lacking add
0 1 input AviNMDA.left add 2 3 constant 1.0 constant -0.062 input v multiply 6 7 exp 8 input
AviNMDA.mg multiply 9 10 constant 3.57 divide 11 12 add 5 13 divide 4 14 input AviNMDA.e subtract 7
16 multiply 15 17 input AviNMDA.weight:argument constant 0.0 input AviNMDA.in_pulse:argument input
AviNMDA.alpha input AviNMDA.beta add 22 23 divide 22 24 multiply 21 25 input AviNMDA.r:argument
subtract 27 26 multiply 21 22 add 23 29 input AviNMDA.changed:argument input t subtract 31 32
multiply 30 33 exp 34 multiply 28 35 add 26 36 input flag equal 38 20 subtract 5 21 input
AviNMDA.n_spikes:argument equal 38 41 constant -1.0 select 42 43 20 select 39 40 44 add 21 45 add 41
5 select 39 47 41 select 39 5 20 input AviNMDA.pulse_ms multiply 45 19 multiply 51 25 add 0 52
multiply 43 24 multiply 54 1 subtract 37 25 multiply 51 56 add 1 57 multiply 43 23 multiply 59 3
multiply 51 37 subtract 3 61 current - 18 15 argument AviNMDA.weight:argument 19 19 argument
AviNMDA.r:argument 20 37 argument AviNMDA.changed:argument 20 32 argument AviNMDA.in_pulse:argument
20 46 argument AviNMDA.n_spikes:argument 20 48 self_event 49 50 47 state AviNMDA.heading 20 20 0 53
state AviNMDA.lacking 20 55 1 58 state AviNMDA.left 20 60 3 62 keeps_event_times
)",
